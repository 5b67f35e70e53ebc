// More sessions expire at once than a process should begin to refresh. On virtual time.
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { MAX_AT_ONCE } from '../../src/server/admission.js';
import { gate } from '../support/backend.js';
import { advance, times, watch } from '../support/client.js';
import { createSite as createJobs, finish, replica, useVirtualTime } from './peers-support.js';
import { createFakeSessions, hang } from './sessions-support.js';
import { createSite, respondOk, setCookies, SITE, whoAmI } from './site.js';

const LIFETIME_MS = 900_000;
const EXTRA = 20;

beforeEach(useVirtualTime);

async function crowd(sessions, peers = replica()) {
  const site = createSite({ sessions, peers });
  const { server, backend } = site;
  const requestOf = (cookie, method = 'GET') => new Request(SITE, { method, headers: { cookie } });

  async function logIn() {
    const signIn = (auth) => auth.setSession(backend.signIn()).then(respondOk);
    const [{ name, value }] = setCookies(await server.handle(new Request(SITE), signIn));
    return `${name}=${value}`;
  }
  const visit = async (cookie) => (await server.handle(requestOf(cookie), whoAmI)).text();
  const post = async (route, cookie) => (await server[route](requestOf(cookie, 'POST'))).status;
  const cookies = await finish(Promise.all(times(MAX_AT_ONCE + EXTRA, logIn)));
  return { ...site, cookies, logIn, visit, post };
}

describe.each([
  ['sealed cookies', () => undefined],
  ['sessions', createFakeSessions],
])('with %s', (_, sessionsOf) => {
  /** Every place is taken by a refresh that waits for `answer`, and the others are in line. */
  async function overloaded() {
    const site = await crowd(sessionsOf());
    await advance(LIFETIME_MS);
    const { opened, open: answer } = gate();
    site.backend.on('/refresh', (_call, next) => opened.then(next));
    const visits = site.cookies.map((cookie) => watch(site.visit(cookie)));
    await advance(10);
    return { ...site, visits, answer };
  }

  it('gives a refresh its whole time, however long it has waited in line', async () => {
    const { backend, cookies, visit } = await crowd(sessionsOf());
    await advance(LIFETIME_MS);
    backend.on('/refresh', (_call, next) =>
      new Promise((end) => setTimeout(end, 10_000)).then(next),
    );
    const visits = Promise.all(cookies.map(visit));
    await advance(9000);
    expect(backend.refreshes).toBe(MAX_AT_ONCE);
    expect(await finish(visits)).toEqual(cookies.map(() => 'first'));
    expect([backend.refreshes, backend.reuses]).toEqual([cookies.length, 0]);
  });

  it('answers 503 at once when the line is slow, and serves a second try', async () => {
    const { logIn, post, visits, answer, backend } = await overloaded();
    const cookie = await finish(logIn());
    await advance(5000);
    const refused = watch(post('refreshRoute', cookie));
    await advance();
    expect([refused.value, backend.refreshes]).toEqual([503, MAX_AT_ONCE]);
    answer();
    await advance(10);
    expect(visits.filter(({ value }) => value !== 'first')).toEqual([]);
    expect(await finish(post('refreshRoute', cookie))).toBe(200);
  });

  it('holds up neither a good token nor a logout', async () => {
    const { logIn, visit, post, cookies, backend } = await overloaded();
    const cookie = await finish(logIn());
    const answers = [visit(cookie), post('logoutRoute', cookies.at(-1))].map(watch);
    await advance(10);
    expect(answers.map(({ value }) => value)).toEqual(['first', 204]);
    expect(backend.revoked).toHaveLength(1);
  });

  it('has every place free again once those in line have been served', async () => {
    const { logIn, visit, answer, backend, cookies } = await overloaded();
    answer();
    const newcomers = await finish<string[]>(Promise.all(times(MAX_AT_ONCE, logIn)));
    await advance(LIFETIME_MS);
    backend.on('/refresh', hang);
    newcomers.forEach((cookie) => watch(visit(cookie)));
    await advance(10);
    expect(backend.refreshes).toBe(cookies.length + MAX_AT_ONCE);
  });

  it('holds up no edit', async () => {
    const { logIn, server } = await overloaded();
    const [name, value] = (await finish<string>(logIn())).split('=');
    const jar = { get: (asked) => (asked === name ? value : undefined), set() {} };
    const edit = watch(server.clientFor(jar).then((auth) => auth.setUser('Ann')));
    await advance(10);
    expect(edit).toEqual({ settled: true, value: undefined });
  });

  it("needs no timer to serve one after another, as in an app's tests", async () => {
    const { cookies, visit } = await crowd(sessionsOf());
    await advance(LIFETIME_MS);
    for (const cookie of cookies) expect(await visit(cookie)).toBe('first');
  });

  it('leaves an early refresh to a later request', async () => {
    const { logIn, visit, backend } = await overloaded();
    const cookie = await finish(logIn());
    vi.setSystemTime(Date.now() + LIFETIME_MS - 20_000);
    const early = watch(visit(cookie));
    await advance(10);
    expect([early.value, backend.refreshes]).toEqual(['first', MAX_AT_ONCE]);
  });
});

it.each([5000, 30_000])('keeps no sealed cookie waiting for a graceMs of %i', async (graceMs) => {
  const { backend, cookies, visit } = await crowd(undefined, replica({ graceMs }));
  await advance(LIFETIME_MS);
  backend.on('/refresh', hang);
  const last = cookies.map((cookie) => watch(visit(cookie))).at(-1);
  await advance(0.8 * graceMs);
  expect([last.value, backend.refreshes]).toEqual(['ERR_REFRESH_FAILED', MAX_AT_ONCE]);
});

it('does not send a sealed cookie that has waited to refresh back to wait for reading', async () => {
  const { backend, cookies, visit } = await crowd(undefined, replica({ graceMs: 8000 }));
  await advance(LIFETIME_MS);
  backend.on('/refresh', hang);
  const last = cookies.map((cookie) => watch(visit(cookie))).at(-1);
  await advance(3900);
  // Just before its wait ends, newcomers take every place to read, and keep it.
  const decrypt = vi.spyOn(crypto.subtle, 'decrypt');
  times(MAX_AT_ONCE, () => decrypt.mockImplementationOnce(hang));
  cookies.slice(0, MAX_AT_ONCE).forEach((cookie) => watch(visit(cookie)));
  await advance(2500);
  expect(last.value).toBe('ERR_REFRESH_FAILED');
});

it('leaves it to the app how many jobs run at once', async () => {
  const [peers, { backend, login, request }] = [
    replica(),
    createJobs(undefined, { perRequest: false }),
  ];
  const jobs = times(MAX_AT_ONCE + 1, async () => request(peers, await login()).auth.refresh());
  backend.on('/refresh', hang);
  jobs.forEach(watch);
  await advance(10);
  expect(backend.refreshes).toBe(jobs.length);
});

describe('a store that is slow', () => {
  async function slow() {
    const sessions = createFakeSessions();
    const site = await crowd(sessions);
    await advance(10);
    sessions.log.length = 0;
    const { opened, open: answer } = gate();
    const undo = sessions.on('get', (next) => opened.then(next));
    const visits = site.cookies.slice(1).map((cookie) => watch(site.visit(cookie)));
    await advance(5000);
    undo();
    return { ...site, sessions, visits, answer };
  }

  it('is asked by only so many at once, and nobody who is turned away is signed out', async () => {
    const { sessions, visits, answer, visit, cookies } = await slow();
    expect(await visit(cookies[0])).toBe('ERR_STORE_FAILED');
    expect(sessions.log).toHaveLength(MAX_AT_ONCE);
    answer();
    await advance(10);
    expect(visits.filter(({ value }) => value !== 'first')).toEqual([]);
    expect(await visit(cookies[0])).toBe('first');
  });

  it('still takes a logout, whose token is revoked', async () => {
    const { sessions, post, cookies, backend } = await slow();
    expect(await finish(post('logoutRoute', cookies[0]))).toBe(204);
    expect([sessions.records().length, backend.revoked.length]).toEqual([cookies.length - 1, 1]);
  });
});
