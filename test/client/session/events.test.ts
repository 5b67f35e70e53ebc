import { inspect } from 'node:util';
import { createAuthFetch, createLocalStorageStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import {
  advance,
  API,
  failure,
  muteConsole,
  offline,
  signedIn,
  times,
  useFakeTime,
} from '../../support/client.js';
import { stubPage } from '../../support/page.js';

let page, backend;
beforeEach(() => {
  useFakeTime();
  page = stubPage();
  backend = createBackend({ lifetime: 900 });
});

/** `events()` gives those since it was last called. */
function open(options = {}) {
  const log = [];
  const tab = offline({ onEvent: (event) => log.push(event), ...options }, backend);
  return { ...tab, events: () => advance().then(() => log.splice(0)) };
}

async function loggedIn(options = {}) {
  const tab = open(options);
  await tab.auth.setSession(backend.signIn());
  await tab.events();
  return tab;
}

/** Lets retries and timeouts run out. */
const inTime = async (promise) => (await Promise.all([failure(promise), advance(16_000)]))[0];

it('tells a session from its login to its logout, in order', async () => {
  const { api, auth, events } = open();
  await auth.setSession(backend.signIn());
  await api.get('/me');
  backend.expire();
  await Promise.all([api.get('/a'), api.post('/b')]);
  await auth.logout();
  await auth.logout();
  expect(await events()).toEqual([
    { type: 'login' },
    { type: 'refresh-start', reason: 'refused' },
    { type: 'refresh-success' },
    { type: 'replay', method: 'GET', url: `${API}/a` },
    { type: 'replay', method: 'POST', url: `${API}/b` },
    { type: 'end', reason: 'logout' },
  ]);
});

it('tells of no login that was refused', async () => {
  const { auth, events } = open();
  await failure(auth.setSession({}));
  expect(await events()).toEqual([]);
});

describe('why a refresh began', () => {
  const after = (ms) => (tab) => advance(ms).then(() => tab.api.get('/me'));

  it.each([
    ['early', {}, after(880_000)],
    ['early', { autoRefresh: true }, () => advance(880_000)],
    ['expired', {}, after(901_000)],
    ['requested', {}, ({ auth }) => Promise.all(times(3, auth.refresh))],
    [
      'logout',
      { revoke: '/revoke' },
      ({ auth }) => (backend.once('/revoke', { status: 401 }), auth.logout()),
    ],
  ])('%s, with %j', async (reason, options, act) => {
    const tab = await loggedIn(options);
    await act(tab);
    expect((await tab.events()).filter(({ type }) => type !== 'end')).toEqual([
      { type: 'refresh-start', reason },
      { type: 'refresh-success' },
    ]);
  });

  it('restore, from a cookie', async () => {
    backend = createBackend({ httpOnly: 'refresh' });
    backend.signIn();
    const { auth, events } = open({ httpOnly: 'refresh' });
    await auth.restore();
    expect(await events()).toEqual([
      { type: 'refresh-start', reason: 'restore' },
      { type: 'refresh-success' },
    ]);
  });
});

describe('why a refresh failed', () => {
  it.each([
    ['retry', /status 503/, { status: 503 }, 3],
    ['retry', /Network Error/, 'drop', 3],
    ['misconfigured', /status 404/, { status: 404 }, 1],
    ['failed', /no access token/, { body: { ok: true } }, 1],
    ['doubtful', /status 403/, { status: 403, body: '<html>' }, 1],
    ['failed', /took over 15000 ms/, () => new Promise(() => {}), 1],
  ])('%s: %s', async (verdict, message, answer, calls) => {
    const { auth, events } = await loggedIn();
    backend.on('/refresh', answer);
    await inTime(auth.refresh());
    const attempt = [
      { type: 'refresh-start', reason: 'requested' },
      { type: 'refresh-failure', verdict, message: expect.stringMatching(message) },
    ];
    // A call that may have spent the token is then repeated in the background.
    const untilRepeat = (await events()).slice(0, answer === 'drop' ? 2 * calls : undefined);
    expect(untilRepeat).toEqual(times(calls, () => attempt).flat());
  });

  it('comes with the advice that the error has', { tags: 'full-build' }, async () => {
    const { auth, events } = await loggedIn();
    backend.on('/refresh', { status: 404 });
    await failure(auth.refresh());
    expect((await events()).at(-1).message).toMatch(/404.*baseURL/);
  });
});

describe('why a session ended', () => {
  const expired = (why) => ({
    type: 'end',
    reason: 'expired',
    message: expect.stringMatching(why),
  });

  it('the refresh was refused', async () => {
    const { auth, events } = await loggedIn();
    backend.on('/refresh', { status: 400, body: { error: 'invalid_grant' } });
    await failure(auth.refresh());
    expect((await events()).slice(1)).toEqual([
      { type: 'refresh-failure', verdict: 'over', message: expect.stringContaining('400') },
      expired(/400, invalid_grant/),
    ]);
  });

  it('the app called endSession()', async () => {
    const { auth, events } = await loggedIn();
    await auth.endSession();
    expect(await events()).toEqual([expired(/endSession/)]);
  });

  it('the API refused a token that came with no refresh token', async () => {
    const { api, auth, events } = open();
    await auth.setSession('refused');
    await failure(api.get('/me'));
    expect(await events()).toEqual([{ type: 'login' }, expired(/no refresh token/)]);
  });

  it('another tab logged out', async () => {
    const one = await loggedIn({ store: createLocalStorageStore() });
    const other = open({ store: createLocalStorageStore() });
    expect(await other.events()).toEqual([{ type: 'record', from: 'store' }]);
    await one.auth.logout();
    await page.deliver();
    expect(await other.events()).toEqual([
      { type: 'record', from: 'peer' },
      { type: 'end', reason: 'logout' },
    ]);
  });

  it('the store was emptied', async () => {
    const { events } = await loggedIn({ store: createLocalStorageStore() });
    page.items.clear();
    page.fire('focus');
    await advance(2000);
    expect(await events()).toEqual([
      { type: 'record', from: 'store' },
      { type: 'end', reason: 'logout' },
    ]);
  });
});

describe('events hold no token, query string or user', () => {
  const profile = { name: 'secret-name' };
  const options = { readReply: () => ({ user: profile }), refresh: '/refresh?key=secret-key' };
  beforeEach(() => void (backend = createBackend()));

  async function expectNoSecret(tab, type) {
    const events = await tab.events();
    expect(events.map((event) => event.type)).toContain(type);
    expect(inspect(events, { depth: null, showHidden: true })).not.toMatch(/secret|\?/);
  }

  it.each([
    ['a query', ({ api }) => api.get('/me?key=secret-key')],
    ['params', ({ api }) => api.get('/me', { params: { key: 'secret-key' } })],
    ['a fragment', ({ api }) => api.get('/me#secret-key')],
    ['a body', ({ api }) => api.post('/me', profile)],
    ["fetch's query", ({ auth }) => createAuthFetch(auth)(`${API}/me?key=secret-key`)],
  ])('in the replay of a request with %s', async (_, send) => {
    vi.stubGlobal('fetch', backend.fetch);
    const tab = await loggedIn(options);
    backend.expire();
    await send(tab);
    await expectNoSecret(tab, 'replay');
  });

  it.each([
    { status: 400, body: { error: 'invalid_grant', error_description: 'secret-refresh-1' } },
    { status: 500, body: 'secret-refresh-1' },
    { body: { ticket: 'secret-access-2', profile } },
    { body: '{"accessToken":"secret-access-2' },
  ])('when the server answers %j', async (answer) => {
    const tab = await loggedIn(options);
    backend.on('/refresh', answer);
    await inTime(tab.auth.refresh());
    await expectNoSecret(tab, 'refresh-failure');
  });

  it.each([
    ['refresh-failure', false],
    ['end', true],
  ])("in a %s whose cause is the app's own error", async (type, ends) => {
    const refresh = ({ accessToken, refreshToken }) => {
      throw new Error(`POST /t/${refreshToken}?key=secret-key with ${accessToken} failed`);
    };
    const tab = await loggedIn({ ...options, refresh, shouldEndSession: () => ends });
    await failure(tab.auth.refresh());
    await expectNoSecret(tab, type);
  });

  it('when readReply throws an error that quotes the body', async () => {
    muteConsole('error');
    const readReply = vi.fn();
    const tab = await loggedIn({ readReply });
    readReply.mockImplementation((body) => {
      throw new Error(JSON.stringify(body));
    });
    await failure(tab.auth.refresh());
    await expectNoSecret(tab, 'refresh-failure');
  });

  it("in another tab's records", async () => {
    const [one, other] = times(2, () => open({ ...options, store: createLocalStorageStore() }));
    await one.auth.setSession(backend.signIn());
    await page.deliver();
    await expectNoSecret(one, 'login');
    await expectNoSecret(other, 'record');
  });
});

describe('a listener', () => {
  const error = new Error('broken');
  const fail = () => {
    throw error;
  };

  it.each([
    ['throws', fail],
    ['rejects', async () => fail()],
  ])('that %s is logged, and breaks nothing', async (_, listener) => {
    const logged = muteConsole('error');
    const { api, auth, onError, onSessionEnd } = await signedIn({ onEvent: listener }, backend);
    backend.expire();
    expect((await api.get('/me')).data.user).toBe('first');
    await auth.logout();
    await advance();
    expect(logged.mock.calls).toEqual(times(5, () => [error]));
    expect([onError.mock.calls.length, onSessionEnd.mock.calls.length]).toEqual([0, 1]);
  });

  it('that never settles holds nothing up', async () => {
    const { api } = await signedIn({ onEvent: () => new Promise(() => {}) }, backend);
    backend.expire();
    expect((await api.get('/me')).status).toBe(200);
  });

  it('may use the client, even for the first event', async () => {
    await loggedIn({ store: createLocalStorageStore() });
    const seen = [];
    const onEvent = ({ type }) => seen.push([type, auth.getState().status]);
    const { auth } = open({ store: createLocalStorageStore(), onEvent });
    await advance();
    await auth.logout();
    expect(seen).toEqual([
      ['record', 'authenticated'],
      ['end', 'anonymous'],
    ]);
  });

  it('must be a function', { tags: 'full-build' }, () => {
    expect(() => open({ onEvent: console })).toThrow(/onEvent.*function/);
  });
});
