// A session's life against the example API, over real HTTP. Each step checks what it prints.
import assert from 'node:assert/strict';
import { setTimeout as delay } from 'node:timers/promises';
import axios from 'axios';
import {
  createAuthClient,
  createStorageStore,
  isAuthError,
  type AuthClient,
} from 'axios-auth-client';
import { createExampleApi, PASSWORD } from './api/app.js';
import { listen } from './api/listen.js';

const { app, sessions, conditions } = createExampleApi({ accessTokenSeconds: 2 });
const { counts } = sessions;
let refusals = 0;
const server = await listen((request, response) => {
  response.on('finish', () => (refusals += Number(response.statusCode === 401)));
  app(request, response);
});

// Stands in for localStorage, which outlives a page.
const disk = new Map<string, string>();
const storage = {
  getItem: (key: string) => disk.get(key),
  setItem: (key: string, value: string) => disk.set(key, value),
  removeItem: (key: string) => disk.delete(key),
};

function startApp(): AuthClient {
  return createAuthClient(axios.create({ baseURL: server.url }), {
    refresh: '/auth/refresh',
    revoke: '/auth/logout',
    store: createStorageStore(storage),
  });
}

async function step(title: string, run: () => Promise<string>): Promise<void> {
  const before = { refreshes: counts.refreshes, refusals };
  console.log(`\n${title}\n  ${await run()}`);
  const seen = `${refusals - before.refusals} × 401, ${counts.refreshes - before.refreshes} × refresh`;
  console.log(`  The server saw: ${seen}. The client is: ${auth.getState().status}.`);
}

let auth = startApp();
const whoAmI = async (): Promise<string> => (await auth.axios.get('/me')).data.user;

try {
  await step('1. Log in', async () => {
    const credentials = { username: 'demo', password: PASSWORD };
    await auth.setSession(await auth.axios.post('/auth/login', credentials, { skipAuth: true }));
    assert.equal(auth.getState().claims?.sub, 'demo');
    return `GET /me answers "${await whoAmI()}". The access token is good for two seconds.`;
  });

  await step('2. Let the token expire', async () => {
    await delay((auth.getState().expiresAt ?? 0) - Date.now());
    const user = await whoAmI();
    assert.deepEqual([counts.refreshes, refusals], [1, 0]);
    return `The client refreshed first, and GET /me answers "${user}".`;
  });

  await step('3. The server drops the token while 50 requests go out', async () => {
    sessions.expireAccessTokens();
    const ids = Array.from({ length: 50 }, (_, id) => String(id));
    const notes = await Promise.all(ids.map((id) => auth.axios.get(`/notes/${id}`)));
    assert.deepEqual(
      notes.map(({ data }) => data.id),
      ids,
    );
    assert.deepEqual([counts.refreshes, refusals], [2, 50]);
    return `${notes.length} callers each got their own note.`;
  });

  await step('4. The refresh route goes down', async () => {
    sessions.expireAccessTokens();
    conditions.refreshIsDown = true;
    const error = await whoAmI().catch((error: unknown) => error);
    assert.ok(isAuthError(error, 'ERR_REFRESH_FAILED'));
    assert.equal(auth.getState().status, 'authenticated');
    return `GET /me fails with ${error.code}: ${error.message}`;
  });

  await step('5. It comes back', async () => {
    conditions.refreshIsDown = false;
    await delay(1100); // the client's pause after a failure is one second
    return `With no new login, GET /me answers "${await whoAmI()}".`;
  });

  await step('6. Restart the app', async () => {
    auth.dispose();
    auth = startApp();
    assert.equal(auth.getState().status, 'authenticated');
    return `A new client finds the stored session, and GET /me answers "${await whoAmI()}".`;
  });

  await step('7. Log out', async () => {
    await auth.logout();
    const status = (await auth.axios.get('/me', { validateStatus: null })).status;
    assert.deepEqual([status, disk.size, counts.revocations, counts.reuses], [401, 0, 1, 0]);
    return `The store is empty, the refresh token is revoked, and GET /me answers ${status}.`;
  });

  console.log(
    `\nIn all: ${counts.refreshes} refreshes, ${counts.reuses} refresh tokens spent twice.`,
  );
} finally {
  await server.close();
}
