import { parseSetCookie } from 'cookie';
import { expect } from 'vitest';
import { PASSWORD } from '../../../examples/api/app.js';

export const SESSION_COOKIE = 'auth.session';

// React Router streams nothing to a client that it takes for a bot.
const AS_A_BROWSER = {
  accept: 'text/html',
  'accept-encoding': 'identity',
  'user-agent': 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0',
};

/** A cache keeps a 303 or a 307 only if a header tells it to. */
function isUncacheable({ status, headers }) {
  const rule = headers.get('cache-control');
  return rule === 'private, no-store' || ([303, 307].includes(status) && rule === null);
}

/**
 * As much of a browser as keeps cookies. It follows no redirect, so that a test sees each step. It
 * fails the test if a cache could keep a response with the session's cookie.
 */
export function createVisitor(base: string, cookies = new Map<string, string>()) {
  async function send(path, init: any = {}) {
    const { origin } = new URL(base);
    const cookie = [...cookies].map((pair) => pair.join('=')).join('; ');
    const headers = { ...AS_A_BROWSER, origin, cookie, ...init.headers };
    const response = await fetch(new URL(path, base), { ...init, headers, redirect: 'manual' });
    for (const line of response.headers.getSetCookie()) {
      const { name, value, maxAge, expires } = parseSetCookie(line);
      if (name === SESSION_COOKIE) expect(response).toSatisfy(isUncacheable);
      const isDeleted = maxAge === undefined ? expires < new Date() : maxAge <= 0;
      if (isDeleted) cookies.delete(name);
      else cookies.set(name, value);
    }
    return response;
  }

  const post = (path, init = {}) => send(path, { method: 'POST', ...init });

  return {
    cookies,
    send,
    post,
    /** Another browser, with the cookies as they are now. */
    copy: () => createVisitor(base, new Map(cookies)),

    logIn: (username, path = 'login') =>
      post(path, { body: new URLSearchParams({ username, password: PASSWORD }) }),

    /** Whom the site greets, or else its status. */
    async name() {
      const response = await send('me');
      return (await response.text()).match(/Hello, (\w+)/)?.[1] ?? response.status;
    },
  };
}
