import { createFakeLock } from '../../../server/peers-fake-lock.js';
import { createFakeSessions } from '../../../server/sessions-support.js';
import { cycle } from '../../clock.js';
import { delay } from '../redis.js';
import { REPAIR_MS } from './assumptions.js';

/** The app's `sessions` and its lock, with their outages and the writes that land late. */
export function createStore(world, { storeMs }) {
  const [sessions, mutex] = [createFakeSessions(), createFakeLock()];
  const nextMs = cycle(storeMs, 0);
  const outages: any[] = [];
  const lateWrites: any[] = [];
  let toDelay;

  const outageNow = () => outages.find(({ until }) => Date.now() < until)?.how;
  const lateWriteEndsAt = () => (lateWrites.at(-1)?.landsAt ?? 0) + REPAIR_MS;
  const isCalm = () => !outageNow() && Date.now() > lateWriteEndsAt();

  function meetOutage() {
    const how = outageNow();
    if (how) world.reach(`the store ${how}`);
    return how;
  }

  /** Only a new replica's write of a record lands late. */
  function lateWriteOf(user, request) {
    if (!user || toDelay?.user !== user || request.build !== 'new' || !isCalm()) return;
    lateWrites.push({ user, request, calledAt: Date.now(), landsAt: Date.now() + toDelay.ms });
    toDelay = undefined;
    return lateWrites.at(-1);
  }

  async function call(request, name, key, ...rest) {
    const how = meetOutage();
    if (how === 'hangs') await new Promise(() => {});
    if (how === 'throws' || (how === 'takes no writes' && name !== 'get')) throw new Error('down');
    const user = world.users.find((user) => user.key === key);
    const late = name === 'set' && lateWriteOf(user, request);
    await delay(late ? late.landsAt - Date.now() : nextMs());
    const result = sessions[name](key, ...rest);
    if (user) {
      const access = { name, request, late, at: Date.now() };
      user.accesses.push(access);
      if (name === 'set') world.onWrite(user, access);
    }
    await delay(nextMs());
    return result;
  }

  return {
    entries: sessions.entries,
    heldLocks: mutex.held,
    outages,
    lateWrites,
    troubleEndsAt: () => Math.max(outages.at(-1)?.until ?? 0, lateWriteEndsAt()),

    sessionsFor: (request) =>
      Object.fromEntries(
        ['get', 'set', 'delete'].map((name) => [
          name,
          (key, ...rest) => call(request, name, key, ...rest),
        ]),
      ),

    lock: (name, run) =>
      meetOutage() === 'has no lock' ? Promise.reject(new Error('down')) : mutex.lock(name, run),

    /** Redis may be the store too, and so they may fail together. */
    fail({ how, ms, redis }) {
      if (!isCalm()) return;
      const failsRedis = redis && world.by === 'redis' && world.builds.every((it) => it === 'new');
      if (failsRedis) world.redis.fail({ how: redis, ms });
      const hasNoLock = failsRedis || (how === 'has no lock' && world.by === 'lock');
      outages.push({
        how,
        redis: failsRedis && redis,
        hasNoLock,
        from: Date.now(),
        until: Date.now() + ms,
      });
    },

    delayNextWrite(user?, ms?) {
      toDelay = user && { user, ms };
    },
  };
}
