import axios from 'axios';
import { createCookieStore } from 'axios-auth-client';
import { parse, serialize } from 'cookie';
import { expect, it, onTestFinished } from 'vitest';
import { createExampleApi } from '../../examples/api/app.js';
import { listen } from '../../examples/api/listen.js';
import { authFor } from '../../examples/recipes/frameworks/server-render.js';
import { clientFor } from '../support/client.js';

/** A site that renders the user's name. Its `/read-only` page cannot write cookies. */
async function startSite() {
  const { app, sessions } = createExampleApi();
  const api = await listen(app);
  const site = await listen(async (request, response) => {
    const auth = authFor(api.url, request, request.url === '/read-only' ? undefined : response);
    const { data } = await auth.axios.get('/me').catch(() => ({ data: { user: 'nobody' } }));
    auth.dispose();
    response.end(data.user);
  });
  onTestFinished(api.close);
  onTestFinished(site.close);

  async function browserOf(user) {
    const jar = new Map();
    const { auth } = clientFor(axios.create(), { store: createCookieStore({ jar }) });
    await auth.setSession(await sessions.open(user));
    return async function visit(path = '/') {
      const cookie = [...jar].map(([name, value]) => serialize(name, value)).join('; ');
      const response = await fetch(site.url + path, { headers: { cookie } });
      const set = response.headers.getSetCookie().map((line) => Object.entries(parse(line))[0]);
      for (const [name, value] of set) jar.set(name, value);
      return { page: await response.text(), setsCookies: set.length > 0 };
    };
  }
  return { sessions, browserOf };
}

it('renders for each user, and hands rotated tokens back to the browser', async () => {
  const { sessions, browserOf } = await startSite();
  const visitors = [await browserOf('first'), await browserOf('second')];
  for (const setsCookies of [false, true, true]) {
    expect(await Promise.all(visitors.map((visit) => visit()))).toEqual([
      { page: 'first', setsCookies },
      { page: 'second', setsCookies },
    ]);
    sessions.expireAccessTokens();
  }
  expect(sessions.counts).toMatchObject({ refreshes: 4, reuses: 0 });
});

it('leaves the session alone where it cannot write cookies', async () => {
  const { sessions, browserOf } = await startSite();
  const visit = await browserOf('first');
  expect((await visit('/read-only')).page).toBe('first');
  sessions.expireAccessTokens();
  expect(await visit('/read-only')).toEqual({ page: 'nobody', setsCookies: false });
  expect(sessions.counts.refreshes).toBe(0);
  expect((await visit()).page).toBe('first');
});
