import { beforeEach, describe, expect, it, vi } from 'vitest';
import { withTimeout } from '../../src/server/peers/redis-connection.js';
import { gate } from '../support/backend.js';
import { advance, failure, times, watch } from '../support/client.js';
import { createFakeRedis } from './peers-fake-redis.js';
import { createSite, finish, replica, useVirtualTime } from './peers-support.js';

const WORKS = (execute) => execute();
const REFUSES = () => Promise.reject(new Error('The client is closed'));
const HANGS = () => new Promise(() => {});

let redis, clients, one, two, site, backend, cookie;
const rotate = (...args) => finish<any>(site.rotate(...args));
const keyOf = (name) => redis.liveKeys().find((key) => key.endsWith(name));

beforeEach(async () => {
  useVirtualTime();
  redis = createFakeRedis();
  clients = times(2, redis.connect);
  [one, two] = clients.map((client) => replica({ redis: client }));
  ({ backend } = site = createSite());
  cookie = await site.login();
});

const READ_ONLY = { host: { mayWrite: () => false }, custody: { holdsRefreshToken: true } };

/** The first replica is in its turn, and the second waits. */
async function race() {
  const { release } = backend.hold('/refresh');
  const holder = watch(site.rotate(one, cookie));
  await advance();
  const waiter = site.request(two, cookie);
  const waiting = watch(waiter.auth.refresh());
  await advance(100);
  return { release, holder, waiter, waiting };
}

it('sends nothing for a good token, four commands for a refresh, and two for its result', async () => {
  await site.request(one, cookie).user();
  expect(clients[0].sent).toEqual([]);
  await rotate(one, cookie);
  await rotate(two, cookie);
  await advance(10_000);
  expect(clients.map(({ sent }) => sent.map(([step]) => step))).toEqual([
    ['read', 'swap', 'write', 'swap'],
    ['read', 'read'],
  ]);
});

it('takes no lease for a client that only asks what has come of its token', async () => {
  const settings = { refreshTimeoutMs: 1000, ...READ_ONLY };
  const turn = await one.joinSession({}, settings).takeTurn(cookie, new AbortController().signal);
  expect(turn.result.failure.verdict).toBe('failed');
  expect(clients[0].sent.map(([step]) => step)).toEqual(['read']);
});

it('keeps the names of its keys and the form of its notes', async () => {
  await rotate(one, cookie);
  const prefix = 'axios-auth-client:1:{fdoTJOOPIA8PTZWUVu8cipXTI07CaLKKBqJbniqZhNc}';
  expect(redis.liveKeys()).toEqual([`${prefix}:lease`, `${prefix}:rotation`]);
  expect(JSON.stringify(clients[0].sent)).not.toContain('secret-');

  redis.data.get(`${prefix}:rotation`).value =
    'eyJhbGciOiJkaXIiLCJlbmMiOiJBMjU2R0NNIiwidHlwIjoicm90YXRpb24ifQ..DS2eJBTCSA7REbWi.0s3eU8y8aJAeRz3jEHTn1MDXQDM142sdPVc6Q1KdyAaDO6GNpJxRBi0PwRAS9XnHmeA5DWHFAWTSqoJdFFha2NIU_BYq1fvWV1Gy5iIE4_Gb66nNpOoEIhn1MDO038CVun6bSl3Hk6PF.IS3X026NI7zqWFHD4YAhVA';
  expect(await rotate(two, cookie)).toMatchObject({
    accessToken: 'a',
    refreshToken: 'b',
    revision: 'r',
  });
  expect(backend.refreshes).toBe(1);
});

it('asks Redis for one of all who wait in a process, and less and less often', async () => {
  await race();
  clients[1].sent.length = 0;
  times(20, () => watch(site.rotate(two, cookie)));
  await advance(10_000);
  const polls = clients[1].sent.filter(([step]) => step === 'swap').length;
  expect(polls).toBeGreaterThanOrEqual(40);
  expect(polls).toBeLessThan(50);
});

it("speaks ioredis's way, and reads bytes", async () => {
  const ioredis = {
    defineCommand() {},
    sendCommand() {},
    eval: async (_script, count, ...rest) =>
      redis
        .run(rest.slice(0, count), rest.slice(count))
        .map(([value, ms]) => [Buffer.from(value), String(ms)]),
  };
  const next = await rotate(one, cookie);
  expect((await rotate(replica({ redis: ioredis }), cookie)).revision).toBe(next.revision);
});

it('passes on the lease of a replica that has died', async () => {
  backend.once('/refresh', HANGS);
  watch(site.rotate(one, cookie));
  await advance();
  clients[0].deliver = HANGS;
  const waiting = watch(site.rotate(two, cookie));
  await advance(4999);
  expect(waiting.settled).toBe(false);
  await advance(251);
  expect(waiting.value.generation).toBe(1);
});

it('takes the successor of a replica that has died before it let go', async () => {
  one = replica({ redis: clients[0], graceMs: 1000 });
  const { release, waiter } = await race();
  clients[0].deliver = (execute, [step]) => (step === 'write' ? execute() : HANGS());
  release();
  await advance(250);
  expect(waiter.store.record.generation).toBe(1);
});

it('leaves nothing after a graceMs that is shorter than the lease', async () => {
  [one, two] = clients.map((client) => replica({ redis: client, graceMs: 1000 }));
  (await race()).release();
  await advance(1250);
  expect([one.entries.size, two.entries.size, redis.liveKeys()]).toEqual([0, 0, []]);
});

describe.each([
  ['refuses', REFUSES, 'The client is closed', 0],
  ['hangs', HANGS, 'no answer in time', 1000],
  ['throws', () => Promise.reject(new AggregateError([])), 'AggregateError', 0],
  ['rejects with nothing', () => Promise.reject(), 'unknown error', 0],
  ['answers nonsense', () => 'OK', 'an unexpected reply', 0],
])('when Redis %s', (_how, fault, why, delayMs) => {
  it('each process goes on alone, and each client reports it once', async () => {
    clients[0].deliver = fault;
    backend.expire();
    const start = Date.now();
    const requests = times(3, () => site.request(one, cookie));
    const users = await finish(Promise.all(requests.map(({ user }) => user())));
    expect([users, backend.refreshes]).toEqual([times(3, () => 'first'), 1]);
    expect(Date.now() - start).toBe(delayMs);

    await finish(site.request(one, cookie).auth.logout());
    expect(backend.revoked).toEqual(['secret-refresh-2']);
    await advance(60_000);
    const message = `Redis failed (${why}). Until it is back, this process coordinates refreshes alone.`;
    for (const { onError } of requests) {
      expect(onError.mock.calls).toMatchObject([[{ code: 'ERR_STORE_FAILED', message }]]);
    }
    expect(vi.getTimerCount()).toBe(0);
  });

  it("nobody spends a token that was seen in another replica's turn", async () => {
    const { release, waiter, waiting } = await race();
    clients[1].deliver = fault;
    await advance(1500);
    expect(waiting.error.code).toBe('ERR_REFRESH_FAILED');
    expect(waiting.error.message).toMatch(/Redis could not confirm its turn/);
    await finish(failure(site.rotate(two, cookie)));
    release();
    expect([backend.refreshes, waiter.store.record]).toEqual([1, cookie]);
  });
});

it('keeps the session of a replica that loses a race for want of Redis', async () => {
  for (const client of clients) client.deliver = REFUSES;
  const next = await rotate(one, cookie);
  backend.on('/refresh', { status: 401 });
  for (const ms of [0, 20_000]) {
    await advance(ms);
    const { auth, store } = site.request(two, cookie);
    const { code, message } = await finish(failure(auth.refresh()));
    expect([code, store.record]).toEqual(['ERR_REFRESH_FAILED', cookie]);
    expect(message).toMatch(/refused while Redis was down/);
  }
  for (const client of clients) client.deliver = WORKS;
  await advance(500);
  expect((await rotate(two, cookie)).refreshToken).toBe(next.refreshToken);
  expect(backend.refreshes).toBe(2);
});

it('ends a session that is refused again after graceMs, though Redis is still down', async () => {
  clients[0].deliver = REFUSES;
  backend.revokeAll();
  await finish(failure(site.rotate(one, cookie)));
  await advance(30_000);
  expect((await finish(failure(site.rotate(one, cookie)))).code).toBe('ERR_SESSION_EXPIRED');
});

it('tells a long-lived client of an outage again after a minute', async () => {
  clients[0].deliver = REFUSES;
  const { auth, onError } = site.request(one, cookie);
  for (const count of [1, 2]) {
    await finish(auth.refresh());
    expect(onError).toHaveBeenCalledTimes(count);
    await advance(60_000);
  }
});

it('still has what it read before Redis failed', async () => {
  await rotate(one, cookie);
  await rotate(two, cookie);
  clients[1].deliver = REFUSES;
  expect((await rotate(two, cookie)).generation).toBe(1);
  expect(backend.refreshes).toBe(1);
});

it("goes on alone once it has seen another replica's turn end", async () => {
  backend.once('/refresh', () => new Promise((end) => setTimeout(end, 100, { status: 404 })));
  await finish(Promise.all([one, two].map((peers) => failure(site.rotate(peers, cookie)))));
  clients[1].deliver = REFUSES;
  await advance(1000);
  expect((await rotate(two, cookie)).generation).toBe(1);
});

it('keeps the lease until a result that failed to be written has been', async () => {
  const { release, holder, waiting } = await race();
  clients[0].deliver = (execute, [step]) => (step === 'write' ? REFUSES() : execute());
  release();
  await advance(7000);
  expect([holder.value.generation, waiting.settled]).toEqual([1, false]);
  clients[0].deliver = WORKS;
  await advance(750);
  expect(waiting).toEqual({ settled: true, value: undefined });
  expect(redis.data.get(keyOf('rotation')).until).toBe(holder.value.updatedAt + 30_000);
  expect(backend.refreshes).toBe(1);
});

it('leaves the holder its turn when Redis restarts empty', async () => {
  const { release, waiter } = await race();
  redis.data.clear();
  await advance(8000);
  release();
  await advance(250);
  expect([backend.refreshes, waiter.store.record.generation]).toEqual([1, 1]);
});

it("prefers a successor to the refusal of a replica that didn't hear of it", async () => {
  const next = await rotate(one, cookie);
  redis.data.clear();
  backend.once('/refresh', { status: 401 });
  await finish(failure(site.rotate(two, cookie)));
  expect((await rotate(one, cookie)).refreshToken).toBe(next.refreshToken);
});

it('prefers its own later note to an older one in Redis', async () => {
  backend.once('/refresh', { body: { accessToken: 'older' } });
  const next = await rotate(one, cookie);
  await advance(1);
  clients[0].deliver = (execute, [step]) => (step === 'write' ? REFUSES() : execute());
  backend.once('/refresh', { body: { accessToken: 'later' } });
  await rotate(one, next);
  expect((await rotate(one, cookie)).accessToken).toBe('later');
});

it.each([
  ['cut', (value) => value.slice(0, -4)],
  ['not sealed', () => '{"tokens":{"accessToken":"planted"}}'],
  ["another token's", (_value, other) => other],
])('ignores a note that is %s', async (_how, damage) => {
  await rotate(one, await site.login(backend.signIn('second')));
  const other = redis.data.get(keyOf('rotation')).value;
  redis.data.clear();
  await rotate(one, cookie);
  const kept = redis.data.get(keyOf('rotation'));
  kept.value = damage(kept.value, other);
  backend.once('/refresh', { body: { accessToken: 'fresh' } });
  const { auth, store, onError } = site.request(two, cookie);
  await finish(auth.refresh());
  expect([store.record.accessToken, onError.mock.calls]).toEqual(['fresh', []]);
});

it('ignores a note under the key of another kind', async () => {
  await finish(site.request(one, cookie, { revoke: undefined }).auth.logout());
  const key = keyOf('logout');
  redis.data.set(key.replace(/logout$/, 'rotation'), redis.data.get(key)).delete(key);
  expect((await rotate(two, cookie)).generation).toBe(1);
});

it('takes no burst for an outage, and lets no lease expire behind it', async () => {
  // Each connection carries 100 commands a second, so the burst takes far longer than a lease.
  for (const client of clients) {
    let freeAt = 0;
    client.deliver = (execute) => {
      freeAt = Math.max(freeAt, Date.now()) + 10;
      return new Promise((reply) => setTimeout(() => reply(execute()), freeAt - Date.now()));
    };
  }
  const reads = times(600, (index) => ({ ...cookie, refreshToken: `unknown-${index}` }));
  const { release, waiter } = await race();
  const settings = { refreshTimeoutMs: 15_000, ...READ_ONLY, report: vi.fn() };
  const group = one.joinSession({}, settings);
  for (const record of reads) void group.takeTurn(record, new AbortController().signal);
  await advance(8000);
  release();
  await advance(500);
  expect(settings.report).not.toHaveBeenCalled();
  expect([backend.refreshes, waiter.store.record.generation]).toEqual([1, 1]);
});

describe('the timeout', () => {
  let replies, send;
  beforeEach(() => {
    replies = [];
    const run = withTimeout(() => replies[replies.push(gate()) - 1].opened);
    send = () => watch(run('', [], []));
  });

  it('sends nothing more until an overdue command has ended', async () => {
    const first = send();
    await advance(999);
    const second = send();
    expect(first.settled).toBe(false);
    await advance(1);
    const third = send();
    await advance();
    expect([first, second, third].map(({ error }) => !!error)).toEqual([true, true, true]);
    expect(replies.length).toBe(2);
    replies[0].open();
    await advance();
    send();
    replies[2].open();
    await advance();
    expect(vi.getTimerCount()).toBe(0);
  });

  it('tries again after ten seconds, and is not misled by a reply from before', async () => {
    send();
    await advance(11_000);
    send();
    await advance(1000);
    replies[0].open();
    await advance();
    send();
    expect(replies.length).toBe(2);
  });

  it('waits up to four seconds behind commands that are being answered', async () => {
    const commands = times(10, send);
    for (const reply of replies) {
      await advance(700);
      reply.open('answer');
    }
    expect(commands.map(({ value }) => !!value)).toEqual(times(10, (index) => index < 5));
  });

  it('does not take a busy process for an outage', async () => {
    const command = send();
    vi.setSystemTime(Date.now() + 5000);
    await advance(250);
    replies[0].open('answer');
    await advance();
    expect(command.value).toBe('answer');
  });
});

describe('a write that Redis has taken late', () => {
  /** As if the write had come at the end of so long. */
  async function arriveAfter(ms, name) {
    const kept = redis.data.get(keyOf(name));
    await advance(ms);
    kept.until = Date.now() + 30_000;
  }

  it('gives its successor until graceMs after the refresh, and no longer', async () => {
    await rotate(one, cookie);
    await arriveAfter(29_999, 'rotation');
    expect((await rotate(two, cookie)).generation).toBe(1);
    await advance(1);
    expect((await finish(failure(site.rotate(two, cookie)))).code).toBe('ERR_SESSION_EXPIRED');
  });

  it('still pauses for as long as the auth server asked', async () => {
    backend.once('/refresh', { status: 429, headers: { 'retry-after': '50' } });
    await finish(failure(site.rotate(one, cookie)));
    await arriveAfter(49_000, 'attempt');
    await finish(failure(site.rotate(two, cookie)));
    expect(backend.refreshes).toBe(1);
  });

  it('still counts as a logout', async () => {
    await finish(site.request(one, cookie, { revoke: undefined }).auth.logout());
    await arriveAfter(60_000, 'logout');
    expect((await finish(failure(site.rotate(two, cookie)))).message).toMatch(/logged out/);
  });
});
