import { MAX_LAG_MS } from './assumptions.js';

/** Web Locks: exclusive, first come first served, and much quicker than storage. */
export function createLocks({ clock, reach }) {
  const held = new Map();
  const waiting: any[] = [];
  const names = new Set<string>();

  function grant(request) {
    held.set(request.name, request);
    clock.after(1, request.tab, async () => {
      await request.callback();
      request.resolve();
      release(request);
    });
  }

  function passOn(name) {
    const index = waiting.findIndex((request) => request.name === name);
    if (index >= 0 && !held.has(name)) grant(waiting.splice(index, 1)[0]);
  }

  function release(request) {
    request.released = true;
    const free = () => {
      if (held.get(request.name) === request) held.delete(request.name);
      passOn(request.name);
    };
    if (request.tab.gone) clock.after(MAX_LAG_MS + 1, undefined, free);
    else free();
  }

  function withdraw(request) {
    const index = waiting.indexOf(request);
    if (index < 0) return;
    waiting.splice(index, 1);
    request.reject(new Error('The lock request was aborted.'));
  }

  function request(name, options, callback = options) {
    names.add(name);
    return new Promise((resolve, reject) => {
      const request = { name, tab: clock.tab, callback, resolve, reject };
      const holder = held.get(name);
      if (options.steal && holder) {
        reach('a lock is stolen');
        clock.after(1, holder.tab, () => holder.reject(new Error('The lock was stolen.')));
      }
      if (options.steal || !holder) return grant(request);
      if (holder.tab !== request.tab) {
        reach(`a ${request.tab.build} tab waits for a ${holder.tab.build} one's lock`);
      }
      waiting.push(request);
      options.signal?.addEventListener('abort', () => withdraw(request));
    });
  }

  const query = async () => ({
    held: [...held.values()].map(({ name, tab }) => ({ name, clientId: tab.name })),
  });

  return {
    api: { request, query },
    names,
    inUse: () => [...held.values(), ...waiting].filter(({ released }) => !released),
    dropAllOf(tab) {
      for (const request of waiting.filter((request) => request.tab === tab)) {
        waiting.splice(waiting.indexOf(request), 1);
      }
      for (const request of held.values()) {
        if (request.tab !== tab) continue;
        reach('a tab closes with a lock');
        release(request);
      }
    },
  };
}
