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
