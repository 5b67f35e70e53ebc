import { listing } from '../stores/places.js';

export const SESSION_KEY = 'auth.session';
export const COPY_KEYS = { accessToken: 'app.access', refreshToken: 'app.refresh' };

const isOfCopy = (key) => key.startsWith('app.');

/** The browser's three kinds of storage. Faults strike the session's key. */
export function createStorage(world, nextLag, nextStoreDelay) {
  const { clock, reach } = world;
  const disk = new Map();
  let writes = 0;
  let asyncIdleAt = -1;

  const storage = {
    disk,
    fault: undefined as undefined | 'full' | 'blocked',
    /** A write has failed since the session was last stored, so a new tab cannot learn of it. */
    isBehind: false,
    /** Even the removal failed, so what is stored may be a spent token. */
    isStale: false,
    /** The tab whose write or removal has failed, until one makes up for it. */
    failedIn: undefined as any,
    isBusy: () => asyncIdleAt >= clock.now,
  };

  function admit(key, action) {
    if (key !== SESSION_KEY) return;
    const fails = storage.fault === 'blocked' || (storage.fault === 'full' && action === 'set');
    if (action === 'get' && !clock.tab.hasRead) {
      Object.assign(clock.tab, { hasRead: true, mayMissSession: fails || storage.isBehind });
    }
    if (action === 'set') storage.isBehind = fails;
    if (action !== 'get') storage.isStale = fails;
    if (action === 'set' || (action === 'remove' && fails)) {
      storage.failedIn = fails ? clock.tab : undefined;
    }
    if (!fails) return;
    reach('the store fails');
    throw new Error(`The storage is ${storage.fault}.`);
  }

  function write(key, value) {
    admit(key, value === null ? 'remove' : 'set');
    const entry = { value, order: ++writes };
    disk.set(key, entry);
    world.log(`stores ${key}`, value);
    world.onStored(value);
    return entry;
  }

  function writeAndSpread(key, value, event: object = { key, newValue: value }) {
    const entry = write(key, value);
    clock.tab.view.set(key, entry);
    for (const tab of world.tabs) {
      if (tab === clock.tab || tab.closed) continue;
      // A copy that is kept apart, as in a cookie, takes its own way.
      const way = world.setup.mirror === 'apart' && isOfCopy(key) ? 'copyDueAt' : 'storageDueAt';
      tab[way] = Math.max(tab[way] ?? 0, clock.now + nextLag());
      clock.after(tab[way] - clock.now, tab, () => {
        const before = tab.view.get(key);
        if (before?.order > entry.order) return;
        tab.view.set(key, entry);
        if ((before?.value ?? null) !== value) world.emit(tab, 'storage', event);
      });
    }
  }

  /** Each tab reads a copy of its own, which the others' writes reach late. */
  const local = {
    getItem(key) {
      admit(key, 'get');
      const entry = clock.tab.view.get(key);
      const isStale = (key) => clock.tab.view.get(key) !== disk.get(key);
      if (isStale(key)) reach('a tab reads stale storage');
      if (key === COPY_KEYS.refreshToken && isStale(key) !== isStale(SESSION_KEY)) {
        const [first, last] = isStale(key) ? ['record', 'copy'] : ['copy', 'record'];
        reach(`a tab sees the ${first} change before the ${last}`);
      }
      return entry?.value ?? null;
    },
    setItem: writeAndSpread,
    removeItem: (key) => writeAndSpread(key, null),
  };

  const session = {
    getItem: (key) => clock.tab.session.get(key) ?? null,
    setItem(key, value) {
      world.log(`keeps ${key}`, value);
      clock.tab.session.set(key, value);
    },
    removeItem: (key) => clock.tab.session.delete(key),
  };

  /** As in IndexedDB, calls take effect in the order in which they were made, by any tab. */
  function later(work) {
    const { tab } = clock;
    asyncIdleAt = Math.max(asyncIdleAt, clock.now + nextStoreDelay());
    return new Promise((resolve, reject) => {
      clock.after(asyncIdleAt - clock.now, tab, () => {
        try {
          resolve(work());
        } catch (error) {
          reject(error);
        }
      });
    });
  }

  const async = {
    getItem: (key) =>
      later(() => {
        admit(key, 'get');
        return disk.get(key)?.value;
      }),
    setItem: (key, value) => later(() => write(key, value)),
    removeItem: (key) => later(() => write(key, null)),
  };

  /** As an app's `localStorage.clear()` does. Other tabs get one event, with no key. */
  function clear() {
    // With the session itself in there, this is one more logout, and the model knows none but the user's.
    // The keys go one by one here, so the flag goes last: no tab ever sees only that one gone.
    const keys = [...disk.keys()]
      .filter((key) => key !== SESSION_KEY && !isOfCopy(key))
      .sort()
      .reverse();
    for (const key of keys) writeAndSpread(key, null, { key: null });
    if (keys.length) reach('an app clears the storage at a logout');
  }

  return Object.assign(storage, {
    local: listing(() => clock.tab.view.keys(), local),
    session: listing(() => clock.tab.session.keys(), session),
    async,
    clear,
  });
}
