import { AxiosError } from 'axios';
import { createCookieStore } from 'axios-auth-client';
import { describe, expect, it, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { advance, signedIn, useFakeTime, watch } from '../../support/client.js';
import { stubPage } from '../../support/page.js';
import { openTab } from '../../support/tabs.js';
import { createLockTable } from '../../tabs/fake-locks.js';

const HOUR = 3_600_000;
const never = () => new Promise(() => {});

/**
 * The next refresh rotates the token, and gets `loss` for an answer. No call gets through for
 * `downMs`. Until `graceMs` is over, the spent token still leads to its successor.
 */
function loseReply(backend, { graceMs = 30_000, downMs = 3000, loss = (): any => 'drop' } = {}) {
  backend.once('/refresh', (_request, next) => {
    const [reply, at] = [next(), Date.now()];
    backend.on('/refresh', (_again, serve) => {
      if (Date.now() < at + downMs) return 'drop';
      return Date.now() < at + graceMs ? reply : serve();
    });
    return loss();
  });
}

/** Notes the second of each refresh from now on. */
function answerAll(backend, answer) {
  const start = Date.now();
  const seconds = [];
  backend.on('/refresh', (...args) => {
    seconds.push(Math.floor((Date.now() - start) / 1000));
    return typeof answer === 'function' ? answer(...args) : answer;
  });
  return () => seconds.filter((second) => second >= 2);
}

async function expectSaved({ api, auth, backend }) {
  await advance(HOUR);
  backend.expire();
  await expect(api.get('/me')).resolves.toMatchObject({ status: 200 });
  expect({ status: auth.getState().status, reuses: backend.reuses }).toEqual({
    status: 'authenticated',
    reuses: 0,
  });
}

describe('a refresh whose reply is lost, in an idle app', () => {
  it.each([
    [5000, 3000],
    [10_000, 7000],
    [20_000, 15_000],
    [30_000, 3000],
    [30_000, 26_000],
    [60_000, 50_000],
  ])('is saved within a grace of %i ms, after an outage of %i', async (graceMs, downMs) => {
    useFakeTime();
    const client = await signedIn();
    loseReply(client.backend, { graceMs, downMs });
    const first = watch(client.auth.refresh());
    await advance(2000);
    expect(first.error.code).toBe('ERR_REFRESH_FAILED');
    await expectSaved(client);
  });

  it.each(['refresh', 'both'])('is saved with httpOnly: %j', async (httpOnly) => {
    useFakeTime();
    const client = await signedIn({ httpOnly }, createBackend({ httpOnly }));
    const after = answerAll(client.backend, 'drop');
    watch(client.auth.refresh());
    await advance(5000);
    expect(after()).toEqual([4]);
  });

  it.each([
    [10_000, 4000],
    [30_000, 14_000],
  ])('is saved after a hang, with a grace of %i ms and a timeout of %i', async (graceMs, ms) => {
    useFakeTime();
    const client = await signedIn({ refreshTimeoutMs: ms });
    loseReply(client.backend, { graceMs, loss: never });
    watch(client.auth.refresh());
    await expectSaved(client);
  });

  it('is repeated though the later attempts found nobody listening', async () => {
    useFakeTime();
    const refresh = vi
      .fn()
      .mockRejectedValue(new AxiosError('connect', 'ECONNREFUSED'))
      .mockRejectedValueOnce(new AxiosError('socket hang up', 'ECONNRESET'));
    const { auth } = await signedIn({ refresh });
    watch(auth.refresh());
    await advance(HOUR);
    expect(refresh).toHaveBeenCalledTimes(3 + 5);
  });

  it('shows as a refresh, and takes a vague refusal for final once the token has expired', async () => {
    useFakeTime();
    const { auth, backend } = await signedIn({}, createBackend({ lifetime: 60 }));
    await advance(60_000);
    backend.on('/refresh', 'drop');
    watch(auth.refresh());
    await advance(2000);
    const repeat = backend.hold('/refresh');
    await advance(2000);
    expect(auth.getState().isRefreshing).toBe(true);
    repeat.release({ status: 400 });
    await advance();
    expect(auth.getState()).toMatchObject({ endedBy: 'expired', isRefreshing: false });
  });

  it('ends the session if the server then refuses the token', async () => {
    useFakeTime();
    const { auth, backend, onSessionEnd } = await signedIn();
    loseReply(backend, { graceMs: 0 });
    watch(auth.refresh());
    await advance(HOUR);
    expect(onSessionEnd).toHaveBeenCalledOnce();
    expect(backend.refreshes).toBe(4);
  });
});

describe('which failures are repeated', () => {
  const thrown = (error) => () => Promise.reject(error);
  const answered =
    (status, body = '') =>
    () =>
      new Response(body, { status });
  const refusedConnection = Object.assign(new TypeError('fetch failed'), {
    cause: { code: 'ECONNREFUSED' },
  });

  it.each([
    ['a broken connection', true, thrown(new TypeError('Failed to fetch'))],
    ["the app's own timeout", true, thrown(new AxiosError('too slow', 'ECONNABORTED'))],
    ["a signal's timeout", true, thrown(new DOMException('', 'TimeoutError'))],
    ['a function that never returns', true, never],
    ['JSON that breaks off', true, answered(200, '{"accessToken":"ey')],
    ['a 500', true, answered(500)],
    ['a 502', true, answered(502)],
    ['a 504', true, answered(504)],
    ['a 503', false, answered(503)],
    ['a 429', false, answered(429)],
    ['a 404', false, answered(404)],
    ["a portal's page", false, answered(200, '<html>')],
    ['a refused connection', false, thrown(refusedConnection)],
    ['an unknown host', false, thrown(new AxiosError('getaddrinfo', 'ENOTFOUND'))],
    ["a bug in the app's function", false, thrown(new TypeError('x is not a function'))],
  ])('%s: %s', async (_name, isRepeated, answer) => {
    useFakeTime();
    const refresh = vi.fn(answer);
    const { auth } = await signedIn({ refresh });
    watch(auth.refresh());
    await advance(2000);
    refresh.mockClear();
    await advance(HOUR);
    expect(refresh.mock.calls.length > 0).toBe(isRepeated);
  });
});

describe('in an outage', () => {
  async function afterLoss(options = {}) {
    useFakeTime();
    const client = await signedIn(options);
    const repeats = answerAll(client.backend, 'drop');
    watch(client.auth.refresh());
    await advance(2000);
    return { ...client, repeats };
  }

  it('makes five single calls, reports none, and leaves no timer', async () => {
    const { repeats, onError } = await afterLoss();
    await advance(60_000);
    expect(vi.getTimerCount()).toBe(0);
    await advance(HOUR);
    expect(repeats()).toEqual([4, 8, 17, 27, 55]);
    expect(onError).not.toHaveBeenCalled();
  });

  it('does not make the next click fail at once', async () => {
    const { api, backend } = await afterLoss();
    await advance(25_500);
    backend.on('/refresh', (_request, next) => next());
    backend.expire();
    await expect(api.get('/me')).resolves.toMatchObject({ status: 200 });
  });

  it('adds at most five calls a minute to those of a busy app', async () => {
    const reasons = [];
    const onEvent = ({ type, reason }) => type === 'refresh-start' && reasons.push(reason);
    const { api, backend } = await afterLoss({ onEvent });
    backend.expire();
    for (let second = 2; second < 180; second++) {
      watch(api.get('/me'));
      await advance(1000);
    }
    const { length } = reasons.filter((reason) => reason === 'early');
    expect(length).toBeGreaterThan(5);
    expect(length).toBeLessThanOrEqual(15);
  });

  it('counts as one the moments that a hung call has outlasted', async () => {
    const { backend } = await afterLoss({ refreshTimeoutMs: 10_000 });
    const repeats = answerAll(backend, vi.fn((): any => 'drop').mockImplementationOnce(never));
    await advance(HOUR);
    expect(repeats().map((second) => second + 2)).toEqual([4, 24, 27, 55]);
  });

  it('makes no call once the longest grace is over', async () => {
    const { backend } = await afterLoss({ refreshTimeoutMs: 30_000 });
    const repeats = answerAll(backend, never);
    await advance(HOUR);
    expect(repeats().map((second) => second + 2)).toEqual([4]);
  });

  it('waits as long as Retry-After asks', async () => {
    const { backend } = await afterLoss();
    const repeats = answerAll(backend, { status: 429, headers: { 'retry-after': '20' } });
    await advance(HOUR);
    expect(repeats().map((second) => second + 2)).toEqual([4, 27, 55]);
  });

  it('stops, and keeps the session, when the server says that no refresh is due', async () => {
    const { auth, backend } = await afterLoss();
    const repeats = answerAll(backend, { status: 400 });
    await advance(HOUR);
    expect(repeats()).toHaveLength(1);
    expect(auth.getState().status).toBe('authenticated');
  });

  it.each([
    ['a logout', ({ auth }) => auth.logout()],
    ['a login', ({ auth, backend }) => auth.setSession(backend.signIn('second'))],
    ['dispose()', ({ auth }) => auth.dispose()],
  ])('stops at %s', async (_name, act) => {
    const client = await afterLoss();
    await act(client);
    await advance();
    expect(vi.getTimerCount()).toBe(0);
    await advance(HOUR);
    expect(client.repeats()).toEqual([]);
  });

  it('holds no process open', async () => {
    useFakeTime();
    // A spy would put the fake timer back after this test.
    const setTimer = vi.fn(setTimeout);
    const fake = setTimeout;
    globalThis.setTimeout = setTimer as any;
    const { auth, backend } = await signedIn();
    backend.on('/refresh', 'drop');
    watch(auth.refresh());
    await advance(2000);
    globalThis.setTimeout = fake;
    expect(vi.getTimerCount()).toBe(1);
    const waits = setTimer.mock.results.filter(
      (_, index) => setTimer.mock.calls[index][1] === 4000,
    );
    expect(waits.map(({ value }) => value.hasRef())).toEqual([false]);
  });

  it("is not repeated by one request's client on a server", async () => {
    const cookies = new Map();
    const jar = {
      get: (name) => cookies.get(name),
      set: (...pair: [any, any]) => cookies.set(...pair),
    };
    const { repeats, backend } = await afterLoss({ store: createCookieStore({ jar }) });
    await advance(HOUR);
    expect({ calls: backend.refreshes, repeats: repeats() }).toEqual({ calls: 3, repeats: [] });
  });

  it('is repeated five times at most by each tab that lost a reply', async () => {
    useFakeTime();
    const page = stubPage();
    const table = createLockTable();
    let asked = 0;
    Object.defineProperty(navigator, 'locks', { get: () => table.forTab(asked++) });
    const backend = createBackend();
    const tabs = Array.from({ length: 6 }, () => openTab(backend));
    await tabs[0].auth.setSession(backend.signIn());
    await page.deliver();
    backend.on('/refresh', 'drop');
    for (const { auth } of tabs) watch(auth.refresh());
    await advance(HOUR);
    expect(backend.refreshes).toBeGreaterThan(6 * 3 + 3);
    expect(backend.refreshes).toBeLessThanOrEqual(6 * 3 + 6 * 5);
  });
});
