import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend } from '../support/backend.js';
import { boundSession, challenge, claimsOf, demand, oauthError } from './support.js';

const NOW = 1_800_000_000;
const HOUR = 3600;
const dateOf = (seconds) => new Date(seconds * 1000).toUTCString();
const iatsOf = (requests) => requests.map((it) => claimsOf(it).iat);

beforeEach(() => void vi.useFakeTimers({ now: NOW * 1000, toFake: ['Date'] }));
afterEach(() => void vi.useRealTimers());

/** A route that takes only a proof of its own time. */
const strictAt = (seconds, rejection) => (request, next) =>
  claimsOf(request).iat === seconds ? next() : rejection;

describe('iat', () => {
  it.each([
    ['/public', challenge],
    ['/refresh', oauthError],
  ])('is corrected by the Date of a rejection from %s', async (path, reject) => {
    const { api, auth, backend } = await boundSession();
    backend.on(
      path,
      strictAt(NOW + HOUR, reject('invalid_dpop_proof', { date: dateOf(NOW + HOUR) })),
    );
    const send = () => (path === '/refresh' ? auth.refresh() : api.get(path));
    await send();
    await send();
    expect(iatsOf(backend.seen)).toEqual([NOW, NOW + HOUR, NOW + HOUR]);
  });

  it.each([
    ['post', NOW - HOUR],
    ['get', NOW],
    ['head', NOW],
  ])('follows the Date of a success only if no cache can have kept it: %s', async (method, iat) => {
    const { api, backend } = await boundSession();
    backend.once('/public', { headers: { date: dateOf(NOW - HOUR) } });
    await api[method]('/public');
    await api.post('/public');
    await api.get('/public');
    expect(iatsOf(backend.seen)).toEqual([NOW, iat, iat]);
  });

  it('is corrected once, beside one nonce, however the clock jumps', async () => {
    const { transports, backend } = await boundSession();
    backend.on('/me', () => {
      const count = backend.seen.length;
      return count === 1
        ? challenge('invalid_dpop_proof', { date: dateOf(NOW + HOUR) })
        : challenge('use_dpop_nonce', {
            ...demand(`n${count}`).headers,
            date: dateOf(NOW + count * HOUR),
          });
    });
    expect(await transports.axios('/me')).toBe(401);
    expect(backend.seen).toHaveLength(3);
  });

  it('is not worth a resend for two seconds', async () => {
    const { transports, backend } = await boundSession();
    backend.on('/me', challenge('invalid_dpop_proof', { date: dateOf(NOW + 2) }));
    await transports.axios('/me', { skipAuthRefresh: true });
    expect(backend.seen).toHaveLength(1);
  });

  describe('where CORS hides Date', () => {
    async function anHourAhead() {
      const client = await boundSession({}, createBackend({ lifetime: 900, skewMs: HOUR * 1000 }));
      await client.auth.refresh();
      client.backend.seen.length = 0;
      return client;
    }

    it("follows the tokens' times", async () => {
      const { api, auth, backend } = await anHourAhead();
      backend.once('/public', demand('one'));
      await api.get('/public');
      await auth.refresh();
      expect(iatsOf(backend.seen)).toEqual([NOW - HOUR, NOW - HOUR, NOW - HOUR]);
    });

    it("tries the device's clock when those are rejected, and goes back if need be", async () => {
      const { api, backend } = await anHourAhead();
      backend.on('/public', strictAt(NOW, challenge('invalid_dpop_proof')));
      await api.get('/public');
      await api.get('/public');
      backend.on('/public', strictAt(NOW - HOUR, challenge('invalid_dpop_proof')));
      await api.get('/public');
      expect(iatsOf(backend.seen)).toEqual([NOW - HOUR, NOW, NOW, NOW, NOW - HOUR]);
    });
  });
});

it('takes "proof is not active" for an objection to the time, after the clock was set right', async () => {
  vi.setSystemTime((NOW + HOUR) * 1000);
  const { auth, backend } = await boundSession(
    {},
    createBackend({ lifetime: 900, skewMs: HOUR * 1000 }),
  );
  await auth.refresh();
  vi.setSystemTime(NOW * 1000);
  const body = { error: 'invalid_request', error_description: 'DPoP proof is not active' };
  backend.on('/refresh', strictAt(NOW, { status: 400, body }));
  await auth.refresh();
  expect(iatsOf(backend.seen).slice(1)).toEqual([NOW - HOUR, NOW]);
});

it('keeps the nonces of an auth server and an API on one origin apart', async () => {
  const { api, auth, backend } = await boundSession();
  const wanting = (nonce, reject) => (request, next) =>
    claimsOf(request).nonce === nonce ? next() : reject('use_dpop_nonce', { 'dpop-nonce': nonce });
  backend.on('/public', wanting('of-the-api', challenge));
  backend.on('/refresh', wanting('of-the-auth-server', oauthError));
  await api.get('/public');
  await auth.refresh();
  expect((await api.post('/public', new Blob(['once']).stream())).status).toBe(200);
});
