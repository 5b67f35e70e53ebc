import axios from 'axios';
import { oauth2 } from 'axios-auth-client';
import { createDpop } from 'axios-auth-client/dpop';
import { describe, expect, it, vi } from 'vitest';
import { API, failure, useFakeTime } from '../support/client.js';
import {
  boundSession,
  claimsOf,
  demand,
  dpopClient,
  hashOf,
  oauthError,
  signerOf,
  tokenDemand,
} from './support.js';

describe('a refresh', () => {
  it('has a proof with no ath, for its own URL and with its own nonce', async () => {
    const tokenUrl = 'https://login.example.com/token';
    const { api, auth, backend, thumbprint } = await boundSession(
      oauth2({ tokenUrl: `${tokenUrl}?key=1`, clientId: 'app', clientSecret: 'secret' }),
    );
    backend.once('/public', demand('of-the-api'));
    await api.get('/public');
    backend.on('/token', { body: backend.signIn() });
    await auth.refresh();

    const [call] = backend.calls('/token');
    expect(claimsOf(call)).toEqual({
      jti: expect.any(String),
      htm: 'POST',
      htu: tokenUrl,
      iat: expect.any(Number),
    });
    expect(call.headers.authorization).toMatch(/^Basic /);
    expect(await signerOf(call)).toBe(thumbprint);
  });

  it.each([
    ['in its body', tokenDemand('one')],
    ['in a challenge', demand('one')],
    ['as an invalid proof', oauthError('invalid_dpop_proof', { 'dpop-nonce': 'one' })],
  ])('answers a demand %s within one attempt', async (_, answer) => {
    const onEvent = vi.fn();
    const { auth, backend } = await boundSession({ onEvent });
    backend.once('/refresh', answer);
    await auth.refresh();
    const [first, second] = backend.seen;
    expect(claimsOf(second)).toMatchObject({ nonce: 'one', htu: `${API}/refresh` });
    expect(claimsOf(second).jti).not.toBe(claimsOf(first).jti);
    expect(second.body).toBe(first.body);
    expect(onEvent.mock.calls.map(([{ type }]) => type)).toEqual([
      'login',
      'refresh-start',
      'refresh-success',
    ]);
  });

  it.each([
    ['demands without end', (count) => tokenDemand(`nonce-${count}`), 2],
    ['hides its nonce', () => oauthError('use_dpop_nonce'), 1],
    ['finds the proof invalid', () => oauthError('invalid_dpop_proof'), 1],
  ])('keeps the session when the server %s', async (_, answer, refreshes) => {
    const { api, auth, backend } = await boundSession();
    backend.on('/refresh', () => answer(backend.refreshes));
    backend.expire();
    const { code, message } = await failure(api.get('/me'));
    expect(code).toBe('ERR_REFRESH_FAILED');
    expect(message).toContain(answer(0).body.error);
    expect(backend.refreshes).toBe(refreshes);
    expect(auth.getState().status).toBe('authenticated');
  });

  it('keeps the session on a demand that the refresh function does not throw for', async () => {
    const refresh = ({ http }) => http.post('/refresh', {}, { validateStatus: null });
    const { auth, backend } = await boundSession({ refresh });
    backend.on('/refresh', tokenDemand('one'));
    expect((await failure(auth.refresh())).code).toBe('ERR_REFRESH_FAILED');
  });

  it('is refused once and for all, though the refusal brings a nonce', async () => {
    const { auth, backend } = await boundSession();
    backend.on('/refresh', oauthError('invalid_grant', { 'dpop-nonce': 'one' }));
    expect((await failure(auth.refresh())).code).toBe('ERR_SESSION_EXPIRED');
    expect(backend.refreshes).toBe(1);
  });

  it('ends a session of a lone refresh token that is bound to another key', async () => {
    const { auth, backend } = await boundSession();
    await auth.setSession({ refreshToken: 'from-elsewhere' });
    backend.on('/refresh', oauthError('invalid_dpop_proof'));
    expect((await failure(auth.refresh())).code).toBe('ERR_SESSION_EXPIRED');
  });

  it("finds no session behind an HttpOnly cookie that is another key's", async () => {
    const keyPair = await createDpop().getKeyPair();
    const dpop = createDpop({ keyPair });
    useFakeTime();
    vi.setSystemTime(vi.getRealSystemTime() + 60_000);
    const { auth, backend } = dpopClient({ dpop, httpOnly: 'refresh' });
    backend.on('/refresh', oauthError('invalid_dpop_proof'));
    await auth.restore();
    expect(auth.getState().status).toBe('anonymous');
    expect(auth.getState().error).toBeUndefined();
  });

  it('has a new proof after a network failure', async () => {
    const { auth, backend } = await boundSession();
    backend.once('/refresh', 'drop');
    await auth.refresh();
    expect(new Set(backend.seen.map((it) => claimsOf(it).jti)).size).toBe(2);
  });

  it('is not sent again once it is aborted', async () => {
    const controller = new AbortController();
    const adapter = vi.fn(async (config) => {
      controller.abort();
      return { ...demand('one'), statusText: '', data: '', config };
    });
    const refresh = ({ http }) => http.post('/refresh', {}, { signal: controller.signal });
    const { auth } = await boundSession({ refresh, http: axios.create({ adapter }) });
    await failure(auth.refresh());
    expect(adapter).toHaveBeenCalledOnce();
  });
});

describe('a revocation', () => {
  it('presents the access token with its proof, and answers a demand', async () => {
    const { auth, backend, tokens, onError } = await boundSession({ revoke: '/revoke' });
    backend.once('/revoke', demand('one'));
    await auth.logout();
    expect(backend.seen[1].headers.authorization).toBe(`DPoP ${tokens.accessToken}`);
    expect(claimsOf(backend.seen[1])).toMatchObject({
      nonce: 'one',
      ath: hashOf(tokens.accessToken),
    });
    expect(backend.revoked).toEqual([tokens.refreshToken]);
    expect(onError).not.toHaveBeenCalled();
  });

  it('leaves a Bearer token one', async () => {
    const { auth, backend } = dpopClient({ revoke: '/revoke' });
    await auth.setSession({ ...backend.signIn(), token_type: 'Bearer' });
    await auth.logout();
    expect(backend.seen[0].headers.authorization).toMatch(/^Bearer /);
  });
});
