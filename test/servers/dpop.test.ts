import axios from 'axios';
import { createAuthClient, createAuthFetch, createMemoryStore, oauth2 } from 'axios-auth-client';
import { createDpop } from 'axios-auth-client/dpop';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { finishLogin } from '../../examples/recipes/dpop.js';
import { failure, times } from '../support/client.js';
import { appAt, beginLogin, onLoopback } from './dpop-login.js';
import { startServer } from './start.js';

/** Past the access token's 300 seconds, the life of a nonce, and the leeway for a proof's `iat`. */
const EXPIRY_SECONDS = 400;

describe.each([
  ['nonces required', ''],
  ['no nonces, and a clock that runs away', '1'],
])('oidc-provider with DPoP and %s', (_, noNonces) => {
  let server;
  beforeAll(async () => {
    server = await startServer(process.execPath, 'dpop-server.mjs', { NO_NONCES: noNonces });
  });
  afterAll(() => server?.stop());

  function open(store?) {
    const { baseURL, ...endpoints } = appAt(server.url);
    const wire: any[] = [];
    async function adapter(config) {
      const sent = axios.getAdapter('http')(config);
      const { status, data } = await sent.catch((error) => error.response);
      wire.push({
        url: config.url,
        headers: config.headers,
        status,
        body: JSON.parse(data || '{}'),
      });
      return sent;
    }
    const api = axios.create({ baseURL, adapter, proxy: false });
    const dpop = createDpop();
    const auth = createAuthClient(api, { ...oauth2(endpoints), store, dpop });
    onTestFinished(auth.dispose);
    const authFetch = createAuthFetch(auth);
    const whoAmI = {
      axios: async () => (await api.get('/me', { params: { query: 1 } })).data.sub,
      fetch: async () => (await (await authFetch(`${baseURL}/me?query=1`)).json()).sub,
    };
    const refreshes = () => wire.filter(({ url }) => url === endpoints.tokenUrl);
    return { api, auth, dpop, wire, whoAmI, refreshes };
  }

  async function signedIn(store?) {
    // The login is not this client's work, and needs a clock that is right.
    vi.useFakeTimers({ now: server.now(), toFake: ['Date'] });
    onTestFinished(() => void vi.useRealTimers());
    const app = open(store);
    await finishLogin(app, await beginLogin(server.url), onLoopback);
    return app;
  }

  it.each(['axios', 'fetch'])(
    'loses none of ten concurrent requests by %s to three expiries',
    async (name) => {
      const { whoAmI, refreshes } = await signedIn();
      expect(await whoAmI[name]()).toBe('user');
      for (let round = 0; round < 3; round++) {
        await server.advance(EXPIRY_SECONDS);
        expect(await Promise.all(times(10, whoAmI[name]))).toEqual(times(10, () => 'user'));
      }
      expect(refreshes().map(({ body }) => body.token_type)).toEqual(['DPoP', 'DPoP', 'DPoP']);
      expect(new Set(refreshes().map(({ body }) => body.refresh_token)).size).toBe(3);
    },
  );

  it("answers the token endpoint's objection to a stale proof", async () => {
    const { auth, refreshes } = await signedIn();
    await server.advance(EXPIRY_SECONDS);
    await auth.refresh();
    const objection = noNonces ? 'invalid_dpop_proof' : 'use_dpop_nonce';
    expect(refreshes().map(({ body }) => body.error)).toEqual([objection, undefined]);
  });

  it('has the access token refused without its proof, and with a used one', async () => {
    const { auth, wire, whoAmI } = await signedIn();
    expect(await whoAmI.axios()).toBe('user');
    const token = auth.peekAccessToken();
    const stolen = [
      { authorization: `Bearer ${token}` },
      { authorization: `DPoP ${token}` },
      { authorization: `DPoP ${token}`, dpop: wire.at(-1).headers.DPoP },
    ];
    const statuses: number[] = [];
    for (const headers of stolen)
      statuses.push((await fetch(`${server.url}/me`, { headers })).status);
    expect(statuses).toEqual([401, 400, 401]);
    expect(await whoAmI.axios()).toBe('user');
  });

  it('ends the session of a client that has the tokens and another key', async () => {
    const store = createMemoryStore();
    (await signedIn(store)).auth.dispose();
    const { auth, whoAmI, refreshes } = open(store);
    const errors = await Promise.all(times(10, () => failure(whoAmI.axios())));
    expect(errors.map(({ code }) => code)).toEqual(times(10, () => 'ERR_SESSION_EXPIRED'));
    expect(refreshes().map(({ body }) => body.error)).toEqual(['invalid_grant']);
    expect(auth.getState().status).toBe('anonymous');
  });

  it('revokes the refresh token at logout', async () => {
    const { auth, refreshes } = await signedIn();
    await auth.refresh();
    const refreshToken = refreshes().at(-1).body.refresh_token;
    await auth.logout();
    await auth.setSession({ refreshToken });
    expect((await failure(auth.refresh())).message).toContain('invalid_grant');
  });
});
