// @vitest-environment jsdom
// @vitest-environment-options { "url": "https://www.example.com/shop/cart" }
import { createCookieStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { muteConsole } from '../support/client.js';
import { longToken, record } from './contract.js';
import { cookieNames, emptyThePage, mapJar } from './places.js';

let warn;
beforeEach(() => {
  emptyThePage();
  warn = muteConsole('warn');
});

/** The lines that a store assigns to `document.cookie` as it writes and clears. */
function linesOf(options?) {
  const assign = vi.spyOn(document, 'cookie', 'set');
  const store = createCookieStore(options);
  store.set(record());
  store.clear();
  return assign.mock.calls.map(([line]) => line);
}

const VALUE = encodeURIComponent(JSON.stringify(record()));

describe('attributes', () => {
  it('default to Path=/, SameSite=Lax and Secure, until the browser closes', () => {
    expect(linesOf()).toEqual([
      `auth.session=${VALUE}; Path=/; SameSite=Lax; Secure`,
      'auth.session=; Path=/; SameSite=Lax; Secure; Max-Age=0',
    ]);
  });

  it('follow the options, when clearing too', () => {
    const options = { key: 'shop', path: '/shop', domain: 'example.com', sameSite: 'Strict' };
    expect(linesOf({ ...options, secure: false, maxAgeSeconds: 60 })).toEqual([
      `shop=${VALUE}; Path=/shop; SameSite=Strict; Domain=example.com; Max-Age=60`,
      'shop=; Path=/shop; SameSite=Strict; Domain=example.com; Max-Age=0',
    ]);
    expect(document.cookie).toBe('');
  });

  it.each([
    [{}, 'SameSite=Lax'],
    [{ secure: true }, 'SameSite=Lax; Secure'],
    [{ sameSite: 'None' }, 'SameSite=None; Secure'],
  ])('on plain HTTP, %j gives %s', (options, attributes) => {
    vi.stubGlobal('location', { protocol: 'http:' });
    expect(linesOf(options)[0]).toBe(`auth.session=${VALUE}; Path=/; ${attributes}`);
  });
});

describe('options', () => {
  const REFUSED = {
    key: ['a cookie name', '', 'a b', 'a=b', 'a;', ';a', 'k'.repeat(201), 7],
    path: ['a path that starts with /', '', 'shop/', '/a;Secure', '/a b', ['/']],
    domain: ['a host name', '', 'https://example.com', 'example.com; Secure'],
    sameSite: ["'lax', 'strict' or 'none'", 'relax', 'strictly', true],
    secure: ['true or false', 'true', 1],
    maxAgeSeconds: ['a whole number over 0', 0, -1, 1.5, '60', Infinity],
    jar: ['an object with get, and perhaps set', null, {}, { set() {} }, { get() {}, set: true }],
  };

  it.each(
    Object.entries(REFUSED).flatMap(([name, [expected, ...values]]) =>
      values.map((value) => [name, value, expected]),
    ),
  )('refuse %s: %j', { tags: 'full-build' }, (name: any, value, expected) => {
    expect(() => createCookieStore({ [name]: value })).toThrow(
      new TypeError(`axios-auth-client: option "${name}" must be ${expected}.`),
    );
  });

  it('refuse an unknown name, and list the known ones', { tags: 'full-build' }, () => {
    expect(() => createCookieStore({ maxAge: 60 } as any)).toThrow(
      'option "maxAge" must be one of key, path, domain, sameSite, secure, maxAgeSeconds, jar.',
    );
  });

  it(
    'refuse SameSite=None without Secure, which browsers would drop',
    { tags: 'full-build' },
    () => {
      expect(() => createCookieStore({ sameSite: 'none', secure: false })).toThrow(
        new TypeError(`axios-auth-client: option "secure" must be true with sameSite 'none'.`),
      );
    },
  );

  it('allow a __Host- name', () => {
    createCookieStore({ key: '__Host-session' }).set(record());
    expect(cookieNames()).toEqual(['__Host-session']);
    createCookieStore({ key: '__Host-session' }).clear();
  });
});

describe('in document.cookie', () => {
  it('a short token leaves no part of a 9 KB one that another tab wrote', () => {
    createCookieStore().set(record(longToken(9000)));
    expect(cookieNames()).toEqual(['auth.session', 'auth.session.1', 'auth.session.2']);
    createCookieStore().set(record('short'));
    expect(cookieNames()).toEqual(['auth.session']);
  });

  it('cookies with similar names are neither read nor removed', () => {
    const others = ['auth.session-old', 'auth.sessions', 'my.auth.session'];
    for (const name of others) document.cookie = `${name}=other; Path=/`;
    const store = createCookieStore();
    expect(store.get()).toBeNull();
    store.set(record(longToken(9000)));
    store.clear();
    expect(cookieNames()).toEqual(others);
  });

  it('a part that cannot be decoded stands in the way of no login or logout', () => {
    const store = createCookieStore();
    document.cookie = 'auth.session=%7B%2; Path=/';
    document.cookie = 'auth.session.1=%E0%A4%; Path=/';
    expect(() => store.get()).toThrow();
    store.set(record());
    expect([store.get(), cookieNames()]).toEqual([record(), ['auth.session']]);

    document.cookie = 'auth.session.1=%; Path=/';
    store.clear();
    expect(cookieNames()).toEqual([]);
  });

  it('a cookie that the browser refuses is an error', () => {
    expect(() => createCookieStore({ domain: 'other.example' }).set(record())).toThrow(
      'The browser refused the cookie. Check its path, domain and secure options.',
    );
  });

  it('a refusal is noticed when an older record stays in place', () => {
    const store = createCookieStore();
    store.set(record('old'));
    vi.spyOn(document, 'cookie', 'set').mockImplementation(() => {});
    expect(() => store.set(record('new'))).toThrow('refused');
  });

  it('writing the same record again is no refusal', () => {
    const store = createCookieStore();
    store.set(record());
    store.set(record());
    expect(store.get()).toEqual(record());
  });

  it('a write that another tab overtakes at once is no refusal', () => {
    const store = createCookieStore();
    vi.spyOn(document, 'cookie', 'set').mockImplementationOnce(() => {
      createCookieStore().set(record('theirs'));
    });
    store.set(record('ours'));
    expect(store.get()).toEqual(record('theirs'));
  });
});

describe('the warning about header size', () => {
  const weighing = (bytes) => record('a'.repeat(bytes - VALUE.length + 'access'.length));

  it('is not given up to 7,000 encoded bytes', () => {
    createCookieStore().set(weighing(7000));
    expect(warn).not.toHaveBeenCalled();
  });

  it('is given once above that', () => {
    const store = createCookieStore();
    store.set(weighing(7001));
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('8 KB'));
    store.set(weighing(9000));
    expect(warn).toHaveBeenCalledOnce();
  });
});

describe('sharedKey', () => {
  it('tells apart cookies by name, domain and path, as the browser does', () => {
    const choices = [{}, { key: 'admin' }, { path: '/shop' }, { domain: 'example.com' }];
    expect(choices.map((options) => createCookieStore(options).sharedKey)).toEqual([
      'cookie:auth.session:/',
      'cookie:admin:/',
      'cookie:auth.session:/shop',
      'cookie:auth.session:example.com/',
    ]);
  });

  it('is missing with a jar, which takes the place of document.cookie', () => {
    const store = createCookieStore({ jar: mapJar() });
    store.set(record());
    expect([store.sharedKey, document.cookie]).toEqual([undefined, '']);
  });
});
