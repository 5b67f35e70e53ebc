import axios from 'axios';
import { createAuthClient, createCookieStore, oauth2 } from 'axios-auth-client';
import { serialize } from 'cookie';
import { expect, it, onTestFinished } from 'vitest';
import { createExampleApi } from '../../examples/api/app.js';
import { listen } from '../../examples/api/listen.js';
import { authFor } from '../../examples/recipes/servers/peers.js';
import { createBackend } from '../support/backend.js';
import { clientFor, failure, times } from '../support/client.js';
import { createFakeRedis } from './peers-fake-redis.js';
import { replica, SHARED } from './peers-support.js';

it('a jar app with the one line refreshes once for parallel and late requests', async () => {
  onTestFinished(() => void delete globalThis[SHARED]);
  const { app, sessions } = createExampleApi();
  const api = await listen(app);
  const site = await listen(async (request, response) => {
    const auth = authFor(api.url, request, response);
    const { data } = await auth.axios.get('/me').catch(() => ({ data: { user: 'nobody' } }));
    auth.dispose();
    response.end(data.user);
  });
  onTestFinished(api.close);
  onTestFinished(site.close);
  const jar = new Map();
  const { auth } = clientFor(axios.create(), { store: createCookieStore({ jar }) });
  await auth.setSession(await sessions.open('Ann'));
  const cookie = [...jar].map(([name, value]) => serialize(name, value)).join('; ');
  async function visit() {
    const response = await fetch(site.url, { headers: { cookie } });
    return [await response.text(), response.headers.get('cache-control')];
  }

  sessions.expireAccessTokens();
  const pages = [...(await Promise.all(times(5, visit))), await visit()];
  expect(pages).toEqual(times(6, () => ['Ann', 'private, no-store']));
  expect(sessions.counts).toMatchObject({ refreshes: 1, reuses: 0 });
});

it('workers share a stored OAuth session through its refreshes and its logout', async () => {
  const backend = createBackend();
  backend.on('/token', async ({ body }) => {
    const refreshToken = new URLSearchParams(body).get('refresh_token');
    const { data } = await axios.post(`${baseURL}/refresh`, { refreshToken });
    return { body: { access_token: data.accessToken, refresh_token: data.refreshToken } };
  });
  const baseURL = await backend.listen();
  const provider = { tokenUrl: `${baseURL}/token`, clientId: 'id', clientSecret: 'key' };
  const rows = new Map();
  const store = {
    get: async () => rows.get('Ann') ?? null,
    set: async (session) => void rows.set('Ann', JSON.parse(JSON.stringify(session))),
    clear: async () => void rows.delete('Ann'),
    sharedKey: 'Ann',
  };
  const redis = createFakeRedis();
  function startWorker() {
    const auth = createAuthClient(axios.create({ baseURL }), {
      ...oauth2(provider),
      peers: replica({ redis: redis.connect() }),
      store: { ...store },
    });
    onTestFinished(auth.dispose);
    return auth;
  }
  await startWorker().setSession({ refreshToken: backend.signIn('Ann').refreshToken });

  const workers = times(3, startWorker);
  for (const refreshes of [1, 2, 3]) {
    const replies = await Promise.all(workers.map((auth) => auth.axios.get('/me')));
    expect(replies.map(({ data }) => data.user)).toEqual(['Ann', 'Ann', 'Ann']);
    expect([backend.refreshes, rows.get('Ann').generation]).toEqual([refreshes, refreshes]);
    backend.expire();
  }

  rows.delete('Ann');
  await failure(workers[0].axios.get('/me'));
  expect([workers[0].getState().status, rows.size]).toEqual(['anonymous', 0]);
});
