// A store holds the only copy of a session: that of `sessions`, or one that jobs share. On virtual time.
import { expect, onTestFinished } from 'vitest';
import { advance, offline } from '../support/client.js';
import { gate } from '../support/backend.js';
import { createFakeLock } from './peers-fake-lock.js';
import { createFakeRedis } from './peers-fake-redis.js';
import { finish, replica } from './peers-support.js';
import { createFakeSessions } from './sessions-support.js';
import { createSite, createUniqueBackend } from './site.js';

export const KEEPERS = ['sessions', 'jobs'];

/** Each gives the peers of two clients. */
export const PEERS = {
  'one process': () => Array(2).fill(replica()),
  'two replicas on a Redis'() {
    const redis = createFakeRedis();
    return [replica({ redis: redis.connect() }), replica({ redis: redis.connect() })];
  },
  'two processes on a lock'() {
    const { lock } = createFakeLock();
    return [replica({ lock }), replica({ lock })];
  },
};

/** As in separate processes, no client hears of a logout but through its store or its peers. */
export function shareNoLogouts() {
  const ENDED = Symbol.for('axios-auth-client.ended');
  globalThis[ENDED] = { add: () => new Set(), has: () => false };
  onTestFinished(() => void delete globalThis[ENDED]);
}

function jobStoreOn(store) {
  const key = 'jobs:1:session:only';
  return {
    get: async () => JSON.parse((await store.get(key)) ?? 'null'),
    set: (record) => store.set(key, JSON.stringify(record), Infinity),
    clear: () => store.delete(key),
  };
}

/** A user has logged in. `store` is the same fake for either keeper, so one fault fits both. */
export async function keptBy(keeper, options = {}) {
  const backend = createUniqueBackend({ lifetime: 0 });
  const store = createFakeSessions();
  const cookies = new Map();
  const jar = { get: (name) => cookies.get(name), set: (name, value) => cookies.set(name, value) };

  /** The client of a new request or job. */
  async function open(peers = replica()) {
    const common = { peers, revoke: '/revoke', ...options };
    if (keeper === 'sessions') {
      return finish(createSite({ sessions: store, ...common }, backend).server.clientFor(jar));
    }
    const { auth } = offline({ store: jobStoreOn(store), ...common }, backend);
    await finish(auth.restore());
    return auth;
  }

  const tokens = backend.signIn();
  await finish((await open()).setSession(tokens));
  await advance();

  return {
    backend,
    store,
    tokens,
    open,

    /** The next write lands only when the result is called. */
    holdWrite() {
      const { opened, open: land } = gate();
      const undo = store.on('set', (next) => (undo(), opened.then(next)));
      return land;
    },

    /** Once no peer remembers a spent token, the stored one must be the newest. */
    async expectAlive() {
      await advance(61_000);
      const auth = await open();
      const error = await finish(auth.refresh().catch(({ code }) => code));
      expect({ error, reuses: backend.reuses }).toEqual({ error: undefined, reuses: 0 });
      return auth;
    },
  };
}
