import { expect, it } from 'vitest';
import { failure } from '../support/client.js';
import { createFakeSessions, storedSite } from './sessions-support.js';
import { moveTo, setCookies, signedInSite } from './site.js';

const clientOf = ({ server, cookies }) => server.clientFor({ get: (name) => cookies.get(name) });

it('takes a record that vanishes during a request for a failure of the store', async () => {
  const site = await storedSite();
  const auth = await clientOf(site);
  site.sessions.entries.clear();
  expect((await failure(auth.setUser('Ann'))).code).toBe('ERR_STORE_FAILED');
  expect(auth.getState().status).toBe('authenticated');
});

it('opens the newest of two ids that a browser sends', async () => {
  const site = await storedSite();
  const first = site.cookies.get('auth.session');
  site.cookies.clear();
  await site.logIn(site.backend.signIn('second'));
  const cookie = `auth.session=${first}; auth.session=${site.cookies.get('auth.session')}`;
  const response = await site.server.handle(
    site.request({ headers: { cookie } }),
    (auth) => new Response(auth.getState().claims.sub),
  );
  expect(await response.text()).toBe('second');
});

it('gives two sealed cookies that it moves in an id each', async () => {
  const sessions = createFakeSessions();
  const ids = new Set();
  for (const sealed of [await signedInSite(), await signedInSite()]) {
    ids.add(setCookies(await moveTo(sealed, { sessions }).visit())[0].value);
  }
  expect([ids.size, sessions.records().length]).toEqual([2, 2]);
});

it("tells onError when a login's cookie is refused by the jar", async () => {
  const site = await storedSite();
  const set = (name) => name.endsWith('.probe') || expect.unreachable('The headers have gone.');
  const auth = await site.server.clientFor({ get() {}, set } as any);
  await auth.setSession(site.backend.signIn('second'));
  expect(site.onError.mock.calls).toMatchObject([
    [{ code: 'ERR_STORE_FAILED', message: expect.stringContaining('cookie of a login') }],
  ]);
});
