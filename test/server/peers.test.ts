import { oauth2 } from 'axios-auth-client';
import { createServerPeers } from 'axios-auth-client/server';
import { expect, it, onTestFinished, vi } from 'vitest';
import { MAX_ENTRIES, processMemory } from '../../src/server/peers/memory.js';
import { createBackend } from '../support/backend.js';
import { advance, failure, times, watch } from '../support/client.js';
import { createFakeRedis } from './peers-fake-redis.js';
import { createSite, finish, replica, SHARED, useVirtualTime } from './peers-support.js';

it('coordinates all peers of a process, also those of another copy of the module', async () => {
  onTestFinished(() => void delete globalThis[SHARED]);
  vi.resetModules();
  const copies = [createServerPeers, (await import('axios-auth-client/server')).createServerPeers];
  expect(copies[0]).not.toBe(copies[1]);
  const { backend, login, request } = createSite();
  const cookie = await login();
  backend.expire();
  const requests = times(6, (index) => request(copies[index % 2](), cookie));
  expect(await Promise.all(requests.map(({ user }) => user()))).toEqual(times(6, () => 'first'));
  expect(backend.refreshes).toBe(1);
});

it.each([
  [null, 'options must be an object'],
  [{ grace: 5000 }, 'option "grace" must be one of redis, lock, graceMs'],
  ...[999, 1e9 + 1, NaN, '5000'].map((graceMs) => [
    { graceMs },
    'option "graceMs" must be from 1000 to 1e9 ms',
  ]),
  ...['redis://:password@localhost', null, { eval() {} }, Promise.resolve()].map((redis) => [
    { redis },
    'option "redis" must be a node-redis or ioredis client',
  ]),
])('refuses the options %o', (options: any, message) => {
  expect(() => createServerPeers(options)).toThrow(new TypeError(`axios-auth-client: ${message}.`));
});

it.each([1000, 1e9])('takes a graceMs of %i', (graceMs) => {
  expect(String(replica({ graceMs }))).toBe('[object Peers]');
});

const tokenUrl = (url) => ({ refresh: oauth2({ tokenUrl: url }).refresh });

it.each([
  ['APIs', {}, { baseURL: 'https://other.example.com' }],
  ['refresh URLs', {}, { refresh: '/other' }],
  ['token URLs', tokenUrl('/one'), tokenUrl('/other')],
  ['session keys', { sessionKey: 'one' }, { sessionKey: 'other' }],
])('keeps apart two %s that have issued the same token', async (_what, ...options) => {
  const peers = replica();
  for (const [index, own] of options.entries()) {
    const { backend, login, rotate } = createSite();
    const body = { accessToken: `access-${index}`, refreshToken: `refresh-${index}` };
    for (const path of ['/refresh', '/one', '/other']) backend.on(path, { body });
    const cookie = await login({ accessToken: 'same', refreshToken: 'same' });
    expect(await rotate(peers, cookie, own)).toMatchObject(body);
  }
});

it('joins the clients of two origins that have one sessionKey', async () => {
  const { backend, login, rotate } = createSite(createBackend(), { sessionKey: 'shop' });
  const [peers, cookie] = [replica(), await login()];
  await rotate(peers, cookie);
  await rotate(peers, cookie, { baseURL: 'https://internal.example.com' });
  expect(backend.refreshes).toBe(1);
});

it("gives nothing for another user's revision and session id", async () => {
  const { login, rotate, request } = createSite();
  const [peers, cookie] = [replica(), await login()];
  await rotate(peers, cookie);
  const { auth, store } = request(peers, { ...cookie, refreshToken: 'unknown' });
  expect((await failure(auth.refresh())).code).toBe('ERR_SESSION_EXPIRED');
  expect(store.record).toBeNull();
});

it('leaves a session in an HttpOnly cookie alone', async () => {
  const backend = createBackend({ httpOnly: 'refresh' });
  const { login, request } = createSite(backend, { httpOnly: 'refresh' });
  const [peers, cookie] = [replica(), await login()];
  const { auth } = request(peers, cookie);
  await auth.refresh();
  await auth.logout();
  expect([backend.refreshes, backend.revoked.length, peers.entries.size]).toEqual([1, 1, 0]);
});

it('passes on the turn of a request that the runtime has dropped', async () => {
  useVirtualTime();
  const { backend, login, request, rotate } = createSite();
  const [peers, cookie] = [replica(), await login()];
  backend.once('/refresh', () => new Promise(() => {}));
  watch(request(peers, cookie).auth.refresh());
  await advance();
  vi.clearAllTimers();

  await advance(49_999);
  const early = request(peers, cookie, { refreshTimeoutMs: 1 });
  expect((await finish(failure(early.auth.refresh()))).code).toBe('ERR_REFRESH_FAILED');
  expect((await finish(rotate(peers, cookie))).generation).toBe(1);
});

it('forgets a successor on time, though the process was frozen', async () => {
  useVirtualTime();
  const { backend, login, rotate } = createSite();
  const [peers, cookie] = [replica(), await login()];
  await rotate(peers, cookie);
  vi.setSystemTime(Date.now() + 30_000);
  await failure(rotate(peers, cookie));
  expect(backend.reuses).toBe(1);
});

it('drops the oldest entry when its memory is full', () => {
  onTestFinished(() => void delete globalThis[SHARED]);
  delete globalThis[SHARED];
  // As in an edge runtime, a timer is a number.
  vi.stubGlobal('setTimeout', () => 0);
  const memory = processMemory();
  for (let count = 0; count <= MAX_ENTRIES; count++) memory.set(`${count}`, count, 60_000);
  vi.unstubAllGlobals();
  expect([memory.get('0'), memory.get('1')]).toEqual([undefined, 1]);
});

it('leaves no timer that would keep the process alive', async () => {
  const { login, rotate } = createSite();
  const redis = createFakeRedis().connect();
  redis.deliver = () => Promise.reject(new Error('closed'));
  const [peers, cookie] = [replica({ redis, graceMs: 1000 }), await login()];
  const started = vi.spyOn(globalThis, 'setTimeout');
  await rotate(peers, cookie);
  await new Promise(setImmediate);
  const running = started.mock.results.map(({ value }) => value).filter((it) => !it._destroyed);
  expect(running.length).toBeGreaterThan(0);
  expect(running.filter((timer) => timer.hasRef())).toEqual([]);
  running.forEach(clearTimeout);
});
