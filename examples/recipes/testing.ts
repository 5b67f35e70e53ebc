// #region set-up
import axios, { type AxiosInstance } from 'axios';
import { createAuthClient, type AuthClient } from 'axios-auth-client';
import { createMockAuthServer } from 'axios-auth-client/msw';
import { http, HttpResponse } from 'msw';
import { setupServer } from 'msw/node';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test, vi } from 'vitest';

const baseURL = 'https://api.example.test';
const mock = createMockAuthServer({ refreshUrl: `${baseURL}/auth/refresh` });
const me = mock.protect(({ claims }) => HttpResponse.json({ id: claims.sub }));
const server = setupServer(...mock.handlers, http.get(`${baseURL}/me`, me));

let api: AxiosInstance;
let auth: AuthClient;

beforeAll(() => server.listen());
afterAll(() => server.close());
beforeEach(async () => {
  api = axios.create({ baseURL });
  auth = createAuthClient(api, { refresh: '/auth/refresh' });
  await auth.setSession(mock.signIn({ sub: 'user-1' }));
});
afterEach(() => {
  auth.dispose();
  mock.reset();
  vi.useRealTimers();
});
// #endregion

// #region expiry
test('requests share one refresh when the token expires', async () => {
  mock.expireAccessTokens();

  const replies = await Promise.all([api.get('/me'), api.get('/me')]);

  expect(replies.map(({ data }) => data.id)).toEqual(['user-1', 'user-1']);
  expect(mock.refreshCount).toBe(1);
});
// #endregion

test('an hour later, the token is renewed', async () => {
  vi.setSystemTime(Date.now() + 3_600_000);

  await api.get('/me');

  expect(mock.refreshCount).toBe(1);
});

// #region outage
test('an outage keeps the user signed in', async () => {
  mock.expireAccessTokens();
  mock.failRefresh(503);
  await expect(api.get('/me')).rejects.toMatchObject({ code: 'ERR_REFRESH_FAILED' });
  expect(auth.getState().status).toBe('authenticated');

  mock.failRefresh(503, 0); // the outage is over
  await auth.refresh(); // skips the pause that follows a failure
  expect((await api.get('/me')).status).toBe(200);
});
// #endregion

test('a revoked session signs the user out', async () => {
  mock.revokeSessions();

  await expect(api.get('/me')).rejects.toMatchObject({ code: 'ERR_SESSION_EXPIRED' });

  expect(auth.getState().status).toBe('anonymous');
});
