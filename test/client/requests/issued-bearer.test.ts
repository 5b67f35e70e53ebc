// A generated client sets Authorization itself, from auth.getAccessToken().
import { createAuthFetch } from 'axios-auth-client';
import { describe, expect, it } from 'vitest';
import { API, failure, muteConsole, overHttp, signedIn, times } from '../../support/client.js';

const bearer = (token) => ({ headers: { Authorization: `Bearer ${token}` } });
const sentTo = (backend, path) => backend.calls(path).map(({ headers }) => headers.authorization);

describe('a bearer that this session issued', () => {
  it.each(['http', 'fetch'])(
    'is refreshed once and replayed, with no warning (%s)',
    async (adapter) => {
      const warn = muteConsole('warn');
      const { api, auth, backend } = await overHttp({}, { adapter });
      const config = bearer(await auth.getAccessToken());
      backend.expire();
      const responses = await Promise.all(times(5, () => api.get('/me', config)));
      expect(responses.map(({ data }) => data.user)).toEqual(times(5, () => 'first'));
      expect([backend.refreshes, warn.mock.calls]).toEqual([1, []]);
    },
  );

  it('is ours when an interceptor sets it, in any case', async () => {
    const { api, auth, backend } = await signedIn();
    api.interceptors.request.use(async (config) => {
      config.headers.set('authorization', `bearer ${await auth.getAccessToken()}`);
      return config;
    });
    backend.expire();
    expect((await api.get('/me')).data.user).toBe('first');
  });

  it('is ours through createAuthFetch', async () => {
    const { auth, backend } = await signedIn();
    const authFetch = createAuthFetch(auth, { fetch: backend.fetch });
    const init = bearer(await auth.getAccessToken());
    backend.expire();
    expect((await authFetch(`${API}/me`, init)).status).toBe(200);
    expect((await authFetch(new Request(`${API}/me`, init))).status).toBe(200);
  });

  it('is still ours after a refresh has replaced it', async () => {
    const { api, auth, backend } = await signedIn();
    const config = bearer(await auth.getAccessToken());
    backend.expire();
    await auth.refresh();
    expect([(await api.get('/me', config)).data.user, backend.refreshes]).toEqual(['first', 1]);
  });

  it('is ours when the app has kept it from the login', async () => {
    const { api, backend, tokens } = await signedIn();
    backend.expire();
    expect((await api.get('/me', bearer(tokens.accessToken))).data.user).toBe('first');
  });

  it('is replayed as a bearer, beside what the headers option builds', async () => {
    const headers = ({ accessToken }) => ({ 'X-Token': accessToken });
    const { api, auth, backend } = await signedIn({ headers });
    const config = bearer(await auth.getAccessToken());
    backend.expire();
    await api.get('/me', config);
    expect(backend.calls('/me')[1].headers).toMatchObject({
      authorization: 'Bearer secret-access-2',
      'x-token': 'secret-access-2',
    });
  });

  it("is not swapped for the next user's", async () => {
    muteConsole('warn');
    const { api, auth, backend } = await signedIn();
    const config = bearer(await auth.getAccessToken());
    await auth.refresh();
    backend.expire();
    await auth.setSession(backend.signIn('bob'));
    await failure(api.get('/me', config));
    expect(sentTo(backend, '/me')).not.toContain('Bearer secret-access-3');
  });

  it.each([
    ['on another origin', 'https://other.example/me', {}],
    ['with skipAuth', '/me', { skipAuth: true }],
    ['with skipAuthRefresh', '/me', { skipAuthRefresh: true }],
  ])('is sent as it is, and starts no refresh, %s', async (_, url, flags) => {
    muteConsole('warn');
    const { api, auth, backend } = await signedIn();
    const config = { ...bearer(await auth.getAccessToken()), ...flags };
    backend.expire();
    expect((await failure(api.get(url, config))).response.status).toBe(401);
    expect([sentTo(backend, '/me'), backend.refreshes]).toEqual([['Bearer secret-access-1'], 0]);
  });
});

it.each(['secret-access-11', 'secret-access', 'secret-refresh-1'])(
  "leaves the bearer %s as the request's own",
  async (token) => {
    muteConsole('warn');
    const { api, backend } = await signedIn();
    await failure(api.get('/me', bearer(token)));
    expect([sentTo(backend, '/me'), backend.refreshes]).toEqual([[`Bearer ${token}`], 0]);
  },
);
