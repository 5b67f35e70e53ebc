// A route that refuses every token. Each request to a server has a client of its own.
import { createCookieStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it } from 'vitest';
import { advance, offline } from '../support/client.js';
import { finish, replica, useVirtualTime } from './peers-support.js';
import { createFakeSessions } from './sessions-support.js';
import { createSite, createUniqueBackend, respondOk } from './site.js';

let backend, peers;

beforeEach(() => {
  useVirtualTime();
  [backend, peers] = [createUniqueBackend({ lifetime: 0 }), replica()];
  backend.on('/admin', { status: 401 });
});

const statusOf = (auth, path) =>
  auth.axios.get(path).then(
    ({ status }) => status,
    (error) => error.response?.status ?? error.code,
  );

/** A browser, as a function that runs some work in a new request of its own. */
function byHandle(options = {}) {
  const { visit } = createSite({ peers, ...options }, backend);
  return async (work) => {
    let result;
    await visit(async (auth) => ((result = await work(auth)), respondOk()));
    return result;
  };
}

function byOwnClient() {
  const cookies = new Map();
  const jar = { get: (name) => cookies.get(name), set: (name, value) => cookies.set(name, value) };
  return (work) => work(offline({ store: createCookieStore({ jar }), peers }, backend).auth);
}

describe.each([
  ['a sealed cookie', () => byHandle()],
  ['sessions', () => byHandle({ sessions: createFakeSessions() })],
  ['a cookie jar and peers', byOwnClient],
])('with %s, a route that always answers 401', (_, openBrowser) => {
  async function logIn(name?) {
    const request = openBrowser();
    await finish(request((auth) => auth.setSession(backend.signIn(name))));
    return (path) => finish(request((auth) => statusOf(auth, path)));
  }

  it('costs one refresh in twenty requests', async () => {
    const get = await logIn();
    for (let count = 0; count < 20; count++) expect(await get('/admin')).toBe(401);
    expect([backend.refreshes, await get('/me')]).toEqual([1, 200]);
  });

  it('costs one for each of two users who take turns', async () => {
    const users = [await logIn('Ann'), await logIn('Bob')];
    for (const get of [...users, ...users, ...users]) await get('/admin');
    expect(backend.refreshes).toBe(2);
  });

  it("does not keep another user's token from being refreshed there", async () => {
    const [ann, bob] = [await logIn('Ann'), await logIn('Bob')];
    await ann('/admin');
    backend.on('/admin', (_, next) => next());
    backend.expire();
    expect(await bob('/admin')).toBe(200);
  });

  it('does not keep the token from being refreshed for another route', async () => {
    const get = await logIn();
    await get('/admin');
    backend.expire();
    expect([await get('/me'), backend.refreshes]).toEqual([200, 2]);
  });

  it('gets another refresh after 30 s', async () => {
    const get = await logIn();
    await get('/admin');
    await advance(30_001);
    await get('/admin');
    expect(backend.refreshes).toBe(2);
  });
});

describe('a read-only render that always gets a 401 from one route', () => {
  async function signedInPage() {
    const { server, cookies, visit, logIn } = createSite({ peers }, backend);
    await finish(logIn());
    async function load(path) {
      await visit(respondOk);
      return statusOf(await server.clientFor({ get: (name) => cookies.get(name) }), path);
    }
    return (path) => finish(load(path));
  }

  it('has handle refresh once in twenty page loads', async () => {
    const load = await signedInPage();
    for (let count = 0; count < 20; count++) expect(await load('/admin')).toBe(401);
    expect([backend.refreshes, await load('/me')]).toEqual([1, 200]);
  });

  it('still has handle replace a token that another route refuses', async () => {
    const load = await signedInPage();
    for (const path of ['/admin', '/admin', '/me']) await load(path);
    backend.expire();
    expect([await load('/me'), await load('/me')]).toEqual([401, 200]);
  });

  it('has handle refresh again after 30 s', async () => {
    const load = await signedInPage();
    for (const path of ['/admin', '/admin', '/me']) await load(path);
    const { refreshes } = backend;
    await advance(30_001);
    for (const path of ['/admin', '/me']) await load(path);
    expect(backend.refreshes).toBe(refreshes + 1);
  });
});

it('forgets the refusals of sessions that have gone quiet', async () => {
  delete globalThis[Symbol.for('axios-auth-client.refusals')];
  for (const name of ['Ann', 'Bob', 'Cy']) {
    await advance(30_001);
    const request = byHandle();
    await finish(request((auth) => auth.setSession(backend.signIn(name))));
    await finish(request((auth) => statusOf(auth, '/admin')));
  }
  expect(globalThis[Symbol.for('axios-auth-client.refusals')].size).toBe(1);
});
