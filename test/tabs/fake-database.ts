import { setImmediate as nextTask } from 'node:timers/promises';
import { IDBFactory } from 'fake-indexeddb';
import { onTestFinished, vi } from 'vitest';

/** An empty IndexedDB and a fake clock, until the test ends. The database runs on real tasks. */
export function useFakeDatabase() {
  const toFake: any = ['Date', 'setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'];
  vi.useFakeTimers({ now: 1_800_000_000_000, toFake });
  onTestFinished(() => void vi.useRealTimers());
  vi.stubGlobal('indexedDB', new IDBFactory());
}

/** Moves the clock in small steps, and lets the database finish its work after each. */
export async function elapse(ms = 0) {
  do {
    await vi.advanceTimersByTimeAsync(Math.min(ms, 100));
    for (let task = 0; task < 40; task++) await nextTask();
  } while ((ms -= 100) > 0);
}
