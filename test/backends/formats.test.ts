import { describe, expect, it } from 'vitest';
import { failure } from '../support/client.js';
import { FORMATS } from './formats.js';
import { stage } from './stage.js';
import { answer, bearer, NEW, NOW, OLD } from './wire.js';

/** The line, type and body must be the same. More headers are fine, but not an `Authorization`. */
function expectCalls(seen, expected) {
  const loosely = (call) => ({ ...call, headers: expect.objectContaining(call.headers) });
  expect(seen).toEqual(expected.map(loosely));
  const authorization = ({ headers }) => headers.authorization;
  expect(seen.map(authorization)).toEqual(expected.map(authorization));
}

describe.each(FORMATS.map((format) => [format.name, format] as const))('%s', (_name, format) => {
  const { brings, credential = ({ access }) => bearer(access) } = format;
  const renewed = { access: NEW.access, refresh: brings.refreshToken ? NEW.refresh : OLD.refresh };
  const resourceCall = (tokens) => ({ line: 'POST /resource', headers: credential(tokens) });

  it('sends the documented refresh call', async () => {
    const { server, auth } = await stage(format);
    await auth.refresh();
    expectCalls(server.authCalls, [format.refresh(OLD)]);
  });

  it('takes the tokens and the lifetime from the reply', async () => {
    const { server, api, auth } = await stage(format);
    await auth.refresh();
    expect(auth.getState().expiresAt).toBe(brings.seconds && (NOW + brings.seconds) * 1000);

    await api.post('/resource');
    expectCalls(server.apiCalls, [resourceCall(renewed)]);
    await auth.refresh();
    expectCalls(server.authCalls.slice(1), [format.refresh(renewed)]);
  });

  it.each(format.expired)('refreshes and replays after a $status (%#)', async (refusal) => {
    const { server, api } = await stage(format);
    server.apiAnswers.push(refusal);
    expect((await api.post('/resource')).data).toEqual({ ok: true });
    expectCalls(server.apiCalls, [resourceCall(OLD), resourceCall(renewed)]);
    expect(server.authCalls).toHaveLength(1);
  });

  it.each(format.dead)('ends the session when the refresh gets $status (%#)', async (refusal) => {
    const { server, api, auth } = await stage(format);
    const [expired] = format.expired;
    server.apiAnswers.push(expired);
    server.authAnswer = refusal;

    const error = await failure(api.post('/resource'));
    expect(error.code).toBe('ERR_SESSION_EXPIRED');
    expect(error.response).toMatchObject({ status: expired.status, data: expired.body ?? '' });
    expect(auth.getState().status).toBe('anonymous');
    expect(server.authCalls).toHaveLength(1);
  });

  const notDead = [answer(503, '<h1>Down</h1>'), ...(format.notDead ?? [])];
  it.each(notDead)('keeps the session when the refresh gets $status (%#)', async (trouble) => {
    const { server, api, auth } = await stage(format);
    server.apiAnswers.push(format.expired[0]);
    // A long wait spares the test the retries.
    server.authAnswer = { ...trouble, headers: { ...trouble.headers, 'retry-after': '60' } };

    expect((await failure(api.post('/resource'))).code).toBe('ERR_REFRESH_FAILED');
    expect(auth.getState().status).toBe('authenticated');
  });

  for (const refusal of format.notExpired ?? []) {
    it(`passes on a ${refusal.status} that no refresh would cure`, async () => {
      const { server, api, auth } = await stage(format);
      server.apiAnswers.push(refusal);
      const response = await api.post('/resource').catch((error) => error.response);
      expect(response).toMatchObject({
        status: refusal.status,
        data: refusal.body ?? '',
        headers: refusal.headers,
      });
      expect(server.authCalls).toEqual([]);
      expect(auth.getState().status).toBe('authenticated');
    });
  }

  const { revoke } = format;
  if (revoke) {
    it('revokes the newest token at logout', async () => {
      const { server, auth } = await stage(format);
      await auth.refresh();
      server.authAnswer = answer(200);
      await auth.logout();
      expectCalls(server.authCalls.slice(1), [revoke(renewed)]);
    });
  }
});
