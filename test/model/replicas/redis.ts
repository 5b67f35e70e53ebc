import { createFakeRedis } from '../../server/peers-fake-redis.js';
import { cycle } from '../clock.js';
import { RECOVERY_MS } from './assumptions.js';

export const delay = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** One Redis and each replica's connection to it. A connection keeps its commands in order. */
export function createFailingRedis(lagsMs, replicaCount) {
  const server = createFakeRedis();
  const nextLag = cycle(lagsMs, 0);
  const failures: any[] = [];

  /** As when it is full or demoted: a script runs until it writes. */
  function readOnly(execute) {
    const before = new Map(server.data);
    const reply = execute();
    const written = [...server.data.keys()].find((key) => server.data.get(key) !== before.get(key));
    if (!written) return reply;
    if (before.has(written)) server.data.set(written, before.get(written)!);
    else server.data.delete(written);
    throw new Error('READONLY');
  }

  function connect(replica) {
    const client = Object.assign(server.connect(), { successorsShown: new Set<string>() });
    let freeAt = 0;
    client.deliver = async (execute) => {
      const { how, until = 0 } =
        failures.find((it) => (it.replica ?? replica) === replica && Date.now() < it.until) ?? {};
      if (how === 'refuses' || how === 'restarts') throw new Error('connection refused');
      if (how === 'loses commands') return new Promise(() => {});
      const key = client.sent.at(-1)!.at(-1)!;
      freeAt = Math.max(freeAt, Date.now() + nextLag(), how === 'stalls' ? until : 0);
      const sentAt = Date.now();
      await delay(freeAt - sentAt);
      const reply: any = how === 'takes no writes' ? readOnly(execute) : execute();
      if (how === 'loses replies') throw new Error('connection reset');
      // A reply that has taken too long is not read.
      const isInTime = !hasFailed(sentAt, Date.now());
      if (reply[1][0] && isInTime) client.successorsShown.add(key.match(/{(.*)}/)![1]);
      return reply;
    };
    return client;
  }

  const hasFailed = (from, to) =>
    failures.some((it) => it.from <= to && it.until + RECOVERY_MS >= from);

  return {
    clients: Array.from({ length: replicaCount }, (_, replica) => connect(replica)),
    liveKeys: server.liveKeys,
    hasFailed,
    fail({ how, replica, ms }) {
      const isRestart = how === 'restarts';
      if (isRestart) server.data.clear();
      const from = Date.now();
      failures.push({ how, replica: isRestart ? undefined : replica, from, until: from + ms });
    },
  };
}
