import { parseSetCookie } from 'cookie';
import { expect, it } from 'vitest';
import { PASSWORD } from '../../examples/api/app.js';
import { times } from '../support/client.js';
import { agedCookie, openCookie } from './sealed.js';

/**
 * What a site on any framework must do. Its `/` takes a login form and greets the user, and its two
 * routes are `/auth/refresh` and `/auth/logout`. `site()` gives its `url` and its API's `sessions`.
 */
export function itServesSessions(site) {
  async function send(path, value, init: any = {}) {
    const { url } = site();
    const headers = { origin: url, accept: 'text/html', cookie: `auth.session=${value}` };
    const response = await fetch(url + path, { ...init, headers: { ...headers, ...init.headers } });
    const cookies = response.headers.getSetCookie().map((line) => parseSetCookie(line));
    if (cookies.length) expect(response.headers.get('cache-control')).toBe('private, no-store');
    const cookie = cookies.find(({ name }) => name === 'auth.session');
    return { status: response.status, text: await response.text(), cookie };
  }

  async function logIn(username, value = '') {
    const body = new URLSearchParams({ username, password: PASSWORD });
    const { cookie } = await send('/', value, { method: 'POST', body });
    expect(cookie.httpOnly).toBe(true);
    return cookie.value;
  }

  it('spends each token once, in ten rounds of ten parallel requests and a late one', async () => {
    const { sessions } = site();
    const before = { ...sessions.counts };
    let value = await logIn('ann');
    for (let round = 0; round < 10; round++) {
      const aged = await agedCookie(value);
      sessions.expireAccessTokens();
      const pages = [
        ...(await Promise.all(times(10, () => send('/', aged)))),
        await send('/', aged),
      ];
      for (const { text } of pages) expect(text).toContain('Hello, ann');
      value = pages[round].cookie.value;
    }
    expect(sessions.counts).toEqual({ ...before, refreshes: before.refreshes + 10 });
  });

  it('reads a form while it refreshes', async () => {
    const value = await logIn('bob', await agedCookie(await logIn('ann')));
    expect((await send('/', value)).text).toContain('Hello, bob');
  });

  it('loses no token that is revoked early, however late the render finds out', async () => {
    const { sessions } = site();
    let value = await logIn('ann');
    sessions.expireAccessTokens();
    let page;
    for (let load = 0; load < 2; load++) {
      page = await send('/', value);
      value = page.cookie?.value ?? value;
    }
    expect(page.text).toContain('Note 1 of ann');
    expect(await sessions.rotate((await openCookie(value)).refreshToken)).toBeDefined();
  });

  it('serves the two routes, to its own pages alone', async () => {
    const post = (path, value, headers?) => send(path, value, { method: 'POST', headers });
    const refreshed = await post('/auth/refresh', await logIn('ann'));
    const { accessToken } = JSON.parse(refreshed.text);
    const { value } = refreshed.cookie;
    expect((await post('/auth/logout', value, { origin: 'https://example.org' })).status).toBe(403);
    expect(await site().sessions.verify(accessToken)).toBe('ann');

    expect((await post('/auth/logout', value)).cookie).toMatchObject({ value: '', maxAge: 0 });
    expect(await site().sessions.verify(accessToken)).toBeUndefined();
    expect((await post('/auth/refresh', value)).status).toBe(401);
  });
}
