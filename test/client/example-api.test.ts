import axios from 'axios';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createExampleApi, PASSWORD } from '../../examples/api/app.js';
import { listen } from '../../examples/api/listen.js';
import { clientFor, failure, times } from '../support/client.js';

async function start(options = {}, adapter = 'http') {
  const example = createExampleApi(options);
  const server = await listen(example.app);
  onTestFinished(server.close);
  const api = axios.create({ baseURL: server.url, adapter });
  const client = clientFor(api, { refresh: '/auth/refresh', revoke: '/auth/logout' });
  const credentials = { username: 'demo', password: PASSWORD };
  const login = await api.post('/auth/login', credentials, { skipAuth: true });
  await client.auth.setSession(login);
  const bare = axios.create({ baseURL: server.url, validateStatus: null });
  return { ...example, ...client, bare, tokens: login.data };
}

describe('against the example API', () => {
  it.each(['http', 'fetch'])('keeps a session through five expiries (%s)', async (adapter) => {
    const { api, sessions } = await start({}, adapter);
    for (let round = 0; round < 5; round++) {
      sessions.expireAccessTokens();
      const notes = await Promise.all(times(10, (id) => api.put(`/notes/${id}`, { round })));
      expect(notes.map(({ data }) => data)).toEqual(
        times(10, (id) => ({ id: `${id}`, user: 'demo', round })),
      );
    }
    expect(sessions.counts).toMatchObject({ refreshes: 5, reuses: 0 });
  });

  it('ends the family when a stolen refresh token is used', async () => {
    const { api, auth, bare, tokens, sessions } = await start();
    await auth.refresh();
    expect((await bare.post('/auth/refresh', tokens)).status).toBe(401);
    expect(sessions.counts.reuses).toBe(1);
    expect((await failure(api.get('/me'))).code).toBe('ERR_SESSION_EXPIRED');
  });

  it('revokes at logout', async () => {
    const { auth, bare, tokens } = await start();
    await auth.logout();
    expect((await bare.post('/auth/refresh', tokens)).data).toEqual({ error: 'invalid_grant' });
  });

  it('keeps the session when the refresh route is rate-limited', async () => {
    const { auth } = await start({ refreshesPerMinute: 1 });
    await auth.refresh();
    expect((await failure(auth.refresh())).message).toContain('status 429');
    expect(auth.getState().status).toBe('authenticated');
  });

  it("refuses another server's token", async () => {
    const [{ tokens }, { bare }] = [await start(), await start()];
    const headers = { Authorization: `Bearer ${tokens.accessToken}` };
    expect((await bare.get('/me', { headers })).status).toBe(401);
  });
});
