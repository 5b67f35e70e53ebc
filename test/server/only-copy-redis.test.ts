// Where a store holds the only copy, no token is spent without a turn that Redis has confirmed.
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { gate } from '../support/backend.js';
import { advance, failure, times, watch } from '../support/client.js';
import { jwt, nowSeconds } from '../support/jwt.js';
import { KEEPERS, keptBy } from './only-copy-support.js';
import { createFakeRedis } from './peers-fake-redis.js';
import { finish, replica, useVirtualTime } from './peers-support.js';
import { down, hang } from './sessions-support.js';

const works = (execute) => execute();
const takesNoWrites = (execute, [step]) => (step === 'read' ? execute() : down());
const FAULTS = { refuses: down, hangs: hang, 'takes no writes': takesNoWrites };

beforeEach(useVirtualTime);

describe.each(KEEPERS)('with %s', (keeper) => {
  async function twoReplicas() {
    const [redis, onError] = [createFakeRedis(), vi.fn()];
    const kept = await keptBy(keeper, { onError });
    const clients = times(2, redis.connect);
    const [one, two] = clients.map((client) => replica({ redis: client }));
    const setRedis = (deliver) => clients.forEach((client) => (client.deliver = deliver));
    return { ...kept, redis, onError, clients, one, two, setRedis };
  }

  describe.each(Object.entries(FAULTS))('when Redis %s', (_how, fault) => {
    it('nobody refreshes, and the session is kept', async () => {
      const { open, one, two, setRedis, backend, onError, expectAlive } = await twoReplicas();
      setRedis(fault);
      backend.expire();
      const requests = [await open(one), await open(two)].map(({ axios }) => axios.get('/me'));
      const errors = await finish(Promise.all(requests.map(failure)));
      expect(errors).toMatchObject(times(2, () => ({ code: 'ERR_REFRESH_FAILED' })));
      expect(backend.refreshes).toBe(0);
      expect(onError.mock.calls[0][0].message).toMatch(/^Redis failed .* Sessions are kept\.$/);
      await expectAlive();
    });

    it('a request goes with a token that is due but still good', async () => {
      const { open, one, setRedis, backend } = await twoReplicas();
      const accessToken = jwt({ iat: nowSeconds(), exp: nowSeconds() + 900 });
      await finish((await open(one)).setSession({ ...backend.signIn(), accessToken }));
      await advance(880_000);
      setRedis(fault);
      backend.on('/me', ({ headers }) => ({ body: headers }));
      const { data } = await finish<any>((await open(one)).axios.get('/me'));
      expect([data.authorization, backend.refreshes]).toEqual([`Bearer ${accessToken}`, 0]);
    });

    it('a logout still ends the session, and revokes it', async () => {
      const { open, one, setRedis, backend, store, tokens } = await twoReplicas();
      setRedis(fault);
      await finish((await open(one)).logout());
      expect([store.records(), backend.revoked]).toEqual([[], [tokens.refreshToken]]);
    });
  });

  it('waits out a stall of two seconds, and refreshes once', async () => {
    const { open, one, two, setRedis, backend } = await twoReplicas();
    const stall = gate();
    setRedis((execute) => stall.opened.then(execute));
    setTimeout(stall.open, 2000);
    backend.expire();
    const requests = [await open(one), await open(two)].map(({ axios }) => axios.get('/me'));
    expect(await finish(Promise.all(requests))).toMatchObject(times(2, () => ({ status: 200 })));
    expect(backend.refreshes).toBe(1);
  });

  if (keeper === 'sessions')
    it('leaves a replica its turn, though its lease has lapsed in an outage', async () => {
      const { open, one, two, clients, setRedis, backend, store, expectAlive } =
        await twoReplicas();
      const [holder, next] = [await open(one), await open(two)];
      const { release } = backend.hold('/refresh');
      watch(holder.refresh());
      await advance(100);
      setRedis(takesNoWrites);
      const mendStore = store.on('set', down);
      release();
      await advance(60_000);

      // The holder is the last to reconnect, and its successor is in neither Redis nor the store.
      clients[1].deliver = works;
      watch(next.refresh());
      await advance(3000);
      setRedis(works);
      await advance(10_000);
      expect(backend.refreshes).toBe(1);
      mendStore();
      await expectAlive();
    });

  it('takes over from a replica that has died in its turn, within the timeout', async () => {
    const { open, one, two, clients, backend } = await twoReplicas();
    backend.once('/refresh', hang);
    watch((await open(one)).refresh());
    await advance(100);
    clients[0].deliver = hang;
    const waiting = watch((await open(two)).refresh());
    await advance(keeper === 'sessions' ? 9500 : 4500);
    expect(waiting.settled).toBe(false);
    await advance(1500);
    expect(waiting).toEqual({ settled: true, value: undefined });
  });

  it.each([
    ['ends well', works],
    ['ends as Redis fails for a moment', down],
  ])('is not held up by a turn that %s', async (_how, fault) => {
    const { open, one, two, setRedis, backend } = await twoReplicas();
    backend.once('/refresh', (_call, next) => (setRedis(fault), next()));
    await finish((await open(one)).refresh());
    await advance(300);
    setRedis(works);
    await advance(1000);
    const next = watch((await open(two)).refresh());
    await advance(100);
    expect(next).toEqual({ settled: true, value: undefined });
  });

  it('gives up on a link that is always slow, and leaves the turn to another replica', async () => {
    const { open, one, two, clients } = await twoReplicas();
    clients[0].deliver = (execute) => new Promise((end) => setTimeout(end, 1200, execute()));
    await finish(failure((await open(one)).refresh()));
    await advance(30_000);
    clients[0].sent.length = 0;
    await finish((await open(two)).refresh());
    await advance(5000);
    expect(clients[0].sent).toEqual([]);
  });
});

it('is not held up by a job that has exited as its refresh resolved', async () => {
  const redis = createFakeRedis();
  const { open, store } = await keptBy('jobs');
  const client = redis.connect();
  const undo = store.on('set', (next) => (undo(), (client.deliver = hang), next()));
  await finish((await open(replica({ redis: client }))).refresh());
  const next = watch((await open(replica({ redis: redis.connect() }))).refresh());
  await advance(100);
  expect(next).toEqual({ settled: true, value: undefined });
});
