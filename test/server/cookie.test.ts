import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { muteConsole } from '../support/client.js';
import {
  createSite,
  moveTo,
  SECRET,
  setCookies,
  signedInSite,
  skipTime,
  STRANGERS,
} from './site.js';

const NEXT_SECRET = 'the-next-secret-of-32-characters';

it('is HttpOnly, Secure and Lax, and shows no token', async () => {
  const { logIn, backend } = createSite();
  const [{ value, ...cookie }] = setCookies(await logIn(backend.signIn()));
  expect(cookie).toEqual({
    name: 'auth.session',
    httpOnly: true,
    secure: true,
    sameSite: 'lax',
    path: '/',
  });
  const decoded = value.split('.').map((part) => Buffer.from(part, 'base64url').toString());
  expect(decoded[0]).toBe('{"alg":"dir","enc":"A256GCM"}');
  expect(decoded.join()).not.toMatch(/secret|Token/);
});

it('takes its options, for its deletion too', async () => {
  const scope = { path: '/app', domain: 'example.com', sameSite: 'strict' };
  const cookie = { ...scope, key: 'sid', secure: false, maxAgeSeconds: 60 };
  const { logIn, post } = createSite({ cookie });
  const expected = { ...scope, name: 'sid', httpOnly: true };
  expect(setCookies(await logIn())).toEqual([
    { ...expected, value: expect.any(String), maxAge: 60 },
  ]);
  expect(setCookies(await post('logoutRoute'))).toEqual([{ ...expected, value: '', maxAge: 0 }]);
});

it('no longer opens after maxAgeSeconds', async () => {
  const { user } = await signedInSite({ cookie: { maxAgeSeconds: 60 } });
  skipTime(50_000);
  expect(await user()).toBe('first');
  skipTime(11_000);
  expect(await user()).toBe('401');
});

it('opens with any secret, and is sealed with the first at the next refresh', async () => {
  const rotating = moveTo(await signedInSite(), { secret: [NEXT_SECRET, SECRET] });
  expect(await rotating.user()).toBe('first');
  expect(await moveTo(rotating, { secret: NEXT_SECRET }).user()).toBe('401');
  await rotating.post('refreshRoute');
  expect(await moveTo(rotating, { secret: NEXT_SECRET }).user()).toBe('first');
});

it('does not open under another name', async () => {
  const site = await signedInSite();
  const admin = moveTo(site, { cookie: { key: 'admin' } });
  admin.cookies.set('admin', site.cookies.get('auth.session'));
  expect(await admin.user()).toBe('401');
});

it.each([
  ['cut', (text) => text.slice(0, -10)],
  ['changed', (text) => text.slice(0, 99) + (text[99] === 'A' ? 'B' : 'A') + text.slice(100)],
  ['empty', () => ''],
  ['badly encoded', () => '%E0%A4%A'],
  ['short of a part', (text) => `2~tag~${text}`],
  [
    'a record in the clear',
    () =>
      encodeURIComponent(
        '{"version":1,"sessionId":"s","revision":"r","startedAt":1,"generation":0,"updatedAt":1,"accessToken":"a"}',
      ),
  ],
])("is a visitor's when it is %s, and is left alone", async (_, damage) => {
  const { cookies, visit, onError } = await signedInSite();
  cookies.set('auth.session', damage(cookies.get('auth.session')));
  const response = await visit((auth) => new Response(auth.getState().status));
  expect([await response.text(), setCookies(response), onError.mock.calls]).toEqual([
    'anonymous',
    [],
    [],
  ]);
});

describe('a long session', () => {
  const options = { readReply: ({ user }) => ({ user }) };

  it('is split, warned of once, and leaves no part behind', async () => {
    const warn = muteConsole('warn');
    const { logIn, backend, cookies, state, visit } = createSite(options);
    await logIn({ ...backend.signIn(), user: 'ü'.repeat(2000) });
    expect([cookies.size, warn.mock.calls.length]).toEqual([2, 1]);

    const user = 'ü'.repeat(3500);
    for (const line of (await logIn({ ...backend.signIn(), user })).headers.getSetCookie()) {
      expect(line.length).toBeLessThan(4096);
    }
    expect([cookies.size, (await state()).user]).toEqual([3, user]);

    skipTime(901_000);
    backend.once('/refresh', (_, next) => ({ body: { ...next().body, user: 'short' } }));
    const forwarded = await visit((_, request) => new Response(request.headers.get('cookie')));
    expect([...cookies.keys()]).toEqual(['auth.session']);
    expect(await forwarded.text()).toBe(`auth.session=${cookies.get('auth.session')}`);
    expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('8 KB'));
  });

  it('keeps its tokens and not its user, if Node would refuse every request for both', async () => {
    const warn = muteConsole('warn');
    const { logIn, backend, cookies, state } = createSite(options);
    await logIn({ ...backend.signIn(), user: 'x'.repeat(15_000) });
    const { status, user } = await state();
    expect([cookies.size, status, user]).toEqual([1, 'authenticated', undefined]);
    expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('user was left out'));
  });
});

// Each fixture is what a released version left in a browser. Add new ones, and never change one.
describe.each(['v1-sealed-cookie', 'v1-sealed-cookie-in-parts'])('%s', (name) => {
  const fixture = JSON.parse(readFileSync(`test/compatibility/stored/server/${name}.json`, 'utf8'));

  it('opens whole', async () => {
    let refreshToken;
    const refresh = (call) => ((refreshToken = call.refreshToken), 'next');
    const { server, cookies, state, visit } = createSite({
      secret: fixture.secret,
      refresh,
      peers: STRANGERS,
    });
    for (const [key, value] of Object.entries<string>(fixture.cookies)) cookies.set(key, value);
    const { sessionId, expiresAt, user } = await state();
    const accessToken = (
      await server.clientFor({ get: (key) => cookies.get(key) })
    ).peekAccessToken();
    await visit((auth) => auth.refresh().then(() => new Response()));
    expect({ sessionId, expiresAt, user, accessToken, refreshToken }).toEqual(fixture.expect);
  });
});
