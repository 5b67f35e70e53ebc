import { setImmediate } from 'node:timers';

const START = 1_800_000_000_000;

const drainMicrotasks = () => new Promise((resolve) => setImmediate(resolve));

/**
 * Virtual time. Events run one at a time, each for one tab, and all the promise callbacks that an
 * event sets off run before the next one does. That is how the fake globals know who is calling.
 */
export function createClock() {
  const queue: any[] = [];

  const clock = {
    /** Time as timers count it. */
    now: 0,
    /** Time that passed while the device slept and timers stood still. */
    slept: 0,
    /** How far the device's clock is ahead of the server's. */
    skew: 0,
    /** The tab whose code is running. */
    tab: undefined as any,

    serverTime: () => START + clock.now + clock.slept,
    deviceTime: () => clock.serverTime() + clock.skew,

    /** Events of the same moment run in the order in which they were made. */
    after(ms, tab, run, isTimer = false) {
      const event = { at: clock.now + ms, tab, run, isTimer };
      const index = queue.findLastIndex(({ at }) => at <= event.at);
      queue.splice(index + 1, 0, event);
      return event;
    },

    cancel(event) {
      const index = queue.indexOf(event);
      if (index >= 0) queue.splice(index, 1);
    },

    timers: () => queue.filter(({ isTimer, tab }) => isTimer && !tab.closed),

    async runIn(tab, run) {
      clock.tab = tab;
      run();
      if (tab) await drainMicrotasks();
    },

    /** Runs what is due before that much time has passed. */
    async advance(ms) {
      const end = clock.now + ms;
      for (let count = 0; queue[0]?.at < end; count++) {
        if (count > 20_000) throw new Error('The client is in a tight loop.');
        const { at, tab, run } = queue.shift();
        clock.now = at;
        if (!tab?.closed) await clock.runIn(tab, run);
      }
      clock.now = end;
    },
  };
  return clock;
}

/** Gives the values in turn, over and over. An empty list, which shrinking aims for, is calm. */
export function cycle(values, calm) {
  let index = 0;
  return () => (values.length ? values[index++ % values.length] : calm);
}
