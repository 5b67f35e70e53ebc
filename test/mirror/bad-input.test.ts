import { createMemoryStore, createMirroredStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it } from 'vitest';
import { advance } from '../support/client.js';
import { appWithCopy, finish } from './support.js';

const codesOf = ({ onError }) => onError.mock.calls.map(([{ code }]) => code);

describe.each([
  ['sync', false],
  ['async', true],
])('with %s helpers', (_, isAsync) => {
  let app, backend, page, tokens;
  beforeEach(async () => {
    ({ backend } = app = appWithCopy({ isAsync }));
    app.copy = tokens = backend.signIn('ann');
    page = await app.loaded();
  });

  const block = (helper) =>
    helper.mockImplementation(() => {
      throw new Error(`Blocked, with ${app.stored()?.refreshToken}`);
    });

  it.each([
    ['is blocked', () => block(app.read)],
    ['is broken JSON', () => (app.copy = { ...tokens, refreshToken: '"secret-ref' })],
    ['is an object as text', () => (app.copy = { accessToken: '[object Object]' })],
    ['is a whole record as text', () => (app.copy = JSON.stringify(tokens))],
    ['has a number', () => (app.copy = { ...tokens, refreshToken: 7 })],
    ['has what no header takes', () => (app.copy = { accessToken: 'a\nb' })],
    ['has too much', () => (app.copy = { refreshToken: 'x'.repeat(70_000) })],
  ])('a copy that %s ends nothing, and is reported once and left', async (_, spoil) => {
    spoil();
    await finish(page.auth.restore());
    const next = await app.loaded();
    expect([await page.user(), await next.user(), app.write.mock.calls]).toEqual([
      'ann',
      'ann',
      [],
    ]);
    expect([codesOf(page), codesOf(next)]).toEqual([['ERR_STORE_FAILED'], ['ERR_STORE_FAILED']]);
    const [[{ message, cause }]] = page.onError.mock.calls;
    expect([message, cause]).toEqual([expect.not.stringContaining('secret'), undefined]);
  });

  it.each([
    ['has lost its access token', () => ({ refreshToken: tokens.refreshToken })],
    ['has lost its refresh token', () => ({ accessToken: tokens.accessToken })],
    ['is cut short', () => ({ ...tokens, refreshToken: tokens.refreshToken.slice(0, -3) })],
    [
      "has half of Bob's login",
      () => ({ ...tokens, accessToken: backend.signIn('bob').accessToken }),
    ],
    [
      'has half of a refresh',
      async () => ({ ...(await app.oldRefresh()), accessToken: tokens.accessToken }),
    ],
  ])('a copy that %s ends nothing', async (_, half) => {
    const { sessionId } = page.auth.getState();
    app.copy = await half();
    await finish(page.auth.restore());
    expect(await page.user()).toBe('ann');
    backend.expire();
    expect([await page.user(), page.auth.getState().sessionId]).toEqual(['ann', sessionId]);
  });

  it.each(['accessToken', 'refreshToken'])(
    'a login whose %s comes first counts once it is whole',
    async (name) => {
      const bobs = backend.signIn('bob');
      app.copy = { ...tokens, [name]: bobs[name] };
      await finish(page.auth.restore());
      app.copy = bobs;
      await finish(page.auth.restore());
      expect(await page.user()).toBe('bob');
      backend.expire();
      expect([await page.user(), app.write.mock.calls.length]).toEqual(['bob', 1]);
    },
  );

  it.each([
    ['throws', (write) => block(write), ['ERR_STORE_FAILED']],
    ['does nothing', (write) => write.mockImplementation(() => {}), []],
  ])('a write that %s brings no spent token back, nor undoes a logout', async (_, spoil, codes) => {
    spoil(app.write);
    for (let count = 0; count < 30; count++) await finish(page.auth.refresh());
    expect(codesOf(page)).toEqual(codes);
    expect(
      JSON.stringify(page.onError.mock.calls.map(([{ cause }]) => cause.message)),
    ).not.toContain('secret');
    page = await app.loaded();
    await finish(page.auth.refresh());
    expect([await page.user(), backend.reuses]).toEqual(['ann', 0]);

    await finish(page.auth.logout());
    expect(JSON.stringify(app.stored())).not.toContain('secret');
    expect((await app.loaded()).status()).toBe('anonymous');

    app.write.mockImplementation((tokens) => void (app.copy = tokens));
    expect([(await app.loaded()).status(), app.copy, app.stored()]).toEqual([
      'anonymous',
      null,
      null,
    ]);
  });

  it('a write that has failed is made again', async () => {
    app.write.mockImplementationOnce(() => Promise.reject(new Error('Full')));
    await finish(page.auth.refresh());
    await finish(page.auth.restore());
    expect(app.copy.refreshToken).toBe('secret-refresh-2');
  });

  it('a copy that never takes a login is no logout', async () => {
    await finish(page.auth.logout());
    app.write.mockImplementation(() => {});
    await finish(page.auth.setSession(backend.signIn('bob')));
    await finish(page.auth.restore());
    expect([await page.user(), await app.load().user()]).toEqual(['bob', 'bob']);
  });

  it('a copy that was blocked during a login does not outrank that', async () => {
    app.storage.items.clear();
    for (const helper of [app.read, app.write]) block(helper);
    await finish((await app.loaded()).auth.setSession(backend.signIn('bob')));
    app.read.mockImplementation(() => app.copy);
    expect(await app.load().user()).toBe('bob');
  });

  it('a store that is full leaves the session in the copy, for the next page', async () => {
    app.storage.setItem = () => {
      throw new Error('Full');
    };
    await finish(page.auth.refresh());
    await advance(5000);
    expect([await page.user(), codesOf(page), app.stored()]).toEqual([
      'ann',
      ['ERR_STORE_FAILED'],
      null,
    ]);
    page.auth.dispose();
    backend.expire();
    expect([await app.load().user(), backend.reuses]).toEqual(['ann', 0]);
  });

  it('a record that is corrupt gives way to the copy', async () => {
    app.storage.items.set('auth.session', '{"version":1,"acc');
    expect([await app.load().user(), app.stored()]).toMatchObject(['ann', tokens]);
  });

  it('a read that never answers hides no session', async () => {
    app.read.mockImplementation(() => new Promise(() => {}));
    const next = app.load();
    await advance(4000);
    expect([await next.user(), codesOf(next)]).toEqual(['ann', ['ERR_STORE_FAILED']]);
  });

  it("a write that lands late does not pass for the next user's logout", async () => {
    const late = [];
    app.write.mockImplementation((tokens) => void late.push(tokens));
    await finish(page.auth.logout());
    await finish(page.auth.setSession(backend.signIn('bob')));
    for (const tokens of [...late]) {
      app.copy = tokens;
      await finish(page.auth.restore());
    }
    expect(await page.user()).toBe('bob');
  });

  it.each([
    [60, 'nobody'],
    [3600, 'bob'],
  ])(
    'a copy of the access token alone that is gone after %i s leaves %s',
    async (seconds, user) => {
      app.write.mockImplementation((tokens) => void (app.copy = tokens?.accessToken));
      await finish(page.auth.setSession(backend.signIn('bob')));
      await advance(seconds * 1000);
      app.copy = null;
      expect(await app.load().user()).toBe(user);
    },
  );

  it("a newer version's record is left alone", async () => {
    app.storage.items.set('auth.session', '{"version":2}');
    const next = await app.loaded();
    expect([next.status(), app.stored(), app.copy]).toEqual(['anonymous', { version: 2 }, tokens]);
  });
});

const helpers = { read() {}, write() {} };

it.each([
  [
    undefined,
    helpers,
    'store must be a store with get, set and clear, such as createLocalStorageStore()',
  ],
  [createMemoryStore(), undefined, 'options must be an object'],
  [createMemoryStore(), { write() {} }, 'option "read" must be a function'],
  [createMemoryStore(), { ...helpers, write: 'token' }, 'option "write" must be a function'],
  [createMemoryStore(), { ...helpers, clear() {} }, 'option "clear" must be one of read, write'],
])(
  'refuses the arguments %j and %j',
  { tags: 'full-build' },
  (store: any, options: any, message) => {
    expect(() => createMirroredStore(store, options)).toThrow(
      new TypeError(`axios-auth-client: ${message}.`),
    );
  },
);
