/*
 * Ten thousand sessions expire at once. Begun together, each would get a sliver of the process and of
 * its connections, and all would time out, as in an outage. So a few go ahead, and the rest wait in
 * line, which costs little. When the line is long or slow, newcomers are turned away at once.
 */
import { dropsWork } from '../platform/browser.js';
import { after, deferred, noop } from '../platform/tasks.js';

/** Enough to keep a process busy while each of them waits a second for the network. */
export const MAX_AT_ONCE = 256;

export type Leave = () => void;

/** One who gets a place at once is given no promise. One who is turned away is given nothing. */
export type Place = Leave | undefined | Promise<Leave | undefined>;

/** Those with one key share a place. */
export type Enter = (maxWaitMs: number, key?: unknown) => Place;

interface LineLimits {
  /** While the first in line has waited so long, nobody joins. */
  closeAfterMs: number;
  maxLength?: number;
  /** The last has left. */
  onIdle?: () => void;
}

interface Waiting {
  since: number;
  members: Set<() => void>;
}

export function createAdmission({ closeAfterMs, maxLength = Infinity, onIdle }: LineLimits): Enter {
  /** How many share each place. */
  const inside = new Map<unknown, number>();
  const line = new Map<unknown, Waiting>();

  function take(key: unknown): Leave {
    inside.set(key, (inside.get(key) ?? 0) + 1);
    let hasLeft = false;
    return () => {
      if (hasLeft) return;
      hasLeft = true;
      const count = inside.get(key)! - 1;
      if (count) return void inside.set(key, count);
      inside.delete(key);
      const [next] = line.values();
      next?.members.forEach((admit) => admit());
      if (!inside.size) onIdle?.();
    };
  }

  function isClosed(): boolean {
    const [first] = line.values();
    return line.size >= maxLength || (!!first && performance.now() - first.since >= closeAfterMs);
  }

  function wait(maxWaitMs: number, key: unknown): Promise<Leave | undefined> {
    const waiting = line.get(key) ?? { since: performance.now(), members: new Set() };
    const [place, give] = deferred<Leave | undefined>();
    const cancel = after(maxWaitMs, end);
    const admit = (): void => end(take(key));
    function end(leave?: Leave): void {
      cancel();
      waiting.members.delete(admit);
      if (!waiting.members.size) line.delete(key);
      give(leave);
    }
    line.set(key, waiting);
    waiting.members.add(admit);
    return place;
  }

  return (maxWaitMs, key = {}) => {
    // There a request that is dropped would never leave, and the platform spreads the load.
    if (dropsWork()) return noop;
    if (inside.has(key) || inside.size < MAX_AT_ONCE) return take(key);
    return maxWaitMs > 0 && (line.has(key) || !isClosed()) ? wait(maxWaitMs, key) : undefined;
  };
}
