// @vitest-environment jsdom
// @vitest-environment-options { "url": "https://www.app.test/shop/cart" }
// The app has changed its cookie's scope. test/browser/cookie-scopes.test.ts runs real engines.
import { createCookieStore } from 'axios-auth-client';
import { afterEach, describe, expect, it } from 'vitest';

declare const jsdom: any;

afterEach(() => jsdom.cookieJar.removeAllCookiesSync());

/** Leaves a cookie as an earlier version of the app did. */
function leave(record, scope) {
  const text = typeof record === 'string' ? record : JSON.stringify(record);
  document.cookie = `auth.session=${encodeURIComponent(text)}; ${scope}`;
}

describe.each([
  'Path=/shop',
  'Path=/shop/',
  'Path=/shop/cart',
  'Path=/; Domain=app.test',
  'Path=/shop; Domain=app.test',
])('a cookie with %s', (scope) => {
  it('is removed by the next write', () => {
    leave({ user: 'ann' }, scope);
    const store = createCookieStore();
    store.set({ user: 'bob' } as any);
    expect([store.get(), document.cookie.split('; ').length]).toEqual([{ user: 'bob' }, 1]);
  });

  it('is removed by a logout', () => {
    leave({ user: 'ann' }, scope);
    createCookieStore().clear();
    expect(document.cookie).toBe('');
  });
});

describe.each([
  ['Path=/', 'Path=/shop'],
  ['Path=/shop', 'Path=/'],
])('of two cookies, the one with %s', (scope, otherScope) => {
  it.each([
    ['has the later login', { startedAt: 1, updatedAt: 9 }],
    ['has the later refresh', { startedAt: 2, updatedAt: 2 }],
    ['is whole', '{"startedAt":9'],
  ])('is read if it %s', (_, other) => {
    const newest = { startedAt: 2, updatedAt: 3 };
    leave(other, otherScope);
    leave(newest, scope);
    expect(createCookieStore().get()).toEqual(newest);
  });
});
