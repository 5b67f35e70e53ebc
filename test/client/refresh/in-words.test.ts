// Replies are judged by what they say. Each rule has cases on both of its sides.
import { createAuthFetch, createMemoryStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it } from 'vitest';
import { createBackend } from '../../support/backend.js';
import {
  advance,
  API,
  failure,
  offline,
  signedIn,
  useFakeTime,
  watch,
} from '../../support/client.js';
import { jwt } from '../../support/jwt.js';

beforeEach(useFakeTime);

it.each([
  ['authenticated', 403, { message: 'The CSRF token is not valid.' }],
  ['authenticated', 403, { detail: 'CSRF Failed: CSRF cookie not set.' }],
  ['authenticated', 422, 'ActionController::InvalidAuthenticityToken'],
  ['authenticated', 400, { error: 'Access Denied', error_description: 'Too many requests' }],
  ['authenticated', 403, { message: 'Rate limit exceeded' }],
  ['authenticated', 200, { ok: false, error: 'internal_error' }],
  ['authenticated', 200, { ok: false, error: 'invalid_csrf_token' }],
  ['anonymous', 200, { ok: false, error: 'invalid_refresh_token' }],
  ['anonymous', 200, { error: 'Refresh token expired' }],
  ['anonymous', 403, { message: 'Forbidden' }],
  ['anonymous', 403, ''],
  [
    'anonymous',
    400,
    { error: 'invalid_grant', error_description: 'Too many requests with this token' },
  ],
])('leaves the user %s after %i %j', async (status, code, body) => {
  const { api, auth, backend } = await signedIn();
  backend.expire();
  backend.on('/refresh', { status: code, body });
  watch(api.get('/me'));
  await advance(3000);
  expect(auth.getState().status).toBe(status);
});

it.each([
  [100, undefined],
  [900_000, 900_000],
])('takes a JWT in milliseconds that lasts %i for %s', async (lifetime, leftMs) => {
  const { auth } = offline();
  await auth.setSession(jwt({ iat: Date.now(), exp: Date.now() + lifetime }));
  expect(auth.getState().expiresAt).toBe(leftMs && Date.now() + leftMs);
});

it.each([
  ['has expired', 'ann', -10, false],
  ["is another user's", 'bob', 2000, false],
  ['is good', 'ann', 2000, true],
])('judges a JWT with no iat on a response, which %s', async (_, sub, seconds, isTaken) => {
  const token = (sub, seconds) => jwt({ sub, exp: Date.now() / 1000 + seconds });
  const { api, auth, backend } = offline({
    tokensFromResponse: ({ headers }) => headers.get('x-token'),
  });
  await auth.setSession(token('ann', 900));
  backend.on('/me', { headers: { 'x-token': token(sub, seconds) } });
  await api.get('/me');
  expect(auth.peekAccessToken() === token(sub, seconds)).toBe(isTaken);
});

describe('a shouldRefresh that reads the body', () => {
  function streaming(chunks, isEndless) {
    const body = new ReadableStream({
      start(controller) {
        for (const chunk of chunks) controller.enqueue(new TextEncoder().encode(chunk));
        if (!isEndless) controller.close();
      },
    });
    return new Response(body, { headers: { 'content-type': 'text/plain' } });
  }

  it.each([
    [['Once upon '], true, undefined],
    [['{"a":1}\n', '{"a"'], true, undefined],
    [['0:"Once"\n'], true, undefined],
    [['{"co', 'de":"a } b"}'], false, { code: 'a } b' }],
    [['code', '=401'], false, { code: '401' }],
  ])('is not held up by %j', async (chunks, isEndless, expected) => {
    const bodies = [];
    const { auth } = await signedIn({
      shouldRefresh: async ({ json }) => !bodies.push(await json()),
    });
    await createAuthFetch(auth, { fetch: async () => streaming(chunks, isEndless) })(`${API}/chat`);
    expect(bodies).toEqual([expected]);
  });
});

it("does not store the app's draft of the user", async () => {
  const store = createMemoryStore();
  const { auth, backend } = offline({ store, readReply: ({ user }) => ({ user }) });
  await auth.setSession({ ...backend.signIn(), user: { name: 'Ann' } });
  (auth.getState().user as any).name = 'draft';
  await auth.refresh();
  expect(store.get()).toMatchObject({ user: { name: 'Ann' } });
});

it("keeps a message readable where a test's tokens are one letter", async () => {
  const { auth } = offline({
    refresh: () => Promise.reject(new Error('Protocol error at a port')),
  });
  await auth.setSession({ accessToken: 'a', refreshToken: 'r' });
  expect((await failure(auth.refresh())).message).toContain('Protocol error at a port');
});

it.each([
  ['keeps', false],
  ['clears', true],
])('%s the stored record after a failed write, if the server rotates: %s', async (_, rotates) => {
  const [store, backend] = [createMemoryStore(), createBackend()];
  const { auth } = await signedIn({ store }, backend);
  store.set = () => Promise.reject(new Error('full'));
  if (!rotates) backend.on('/refresh', { body: { accessToken: 'next' } });
  await auth.refresh();
  expect(store.get() === null).toBe(rotates);
});
