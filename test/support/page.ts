import { vi } from 'vitest';

/**
 * Just enough of a browser for clients in one process to take each other for tabs. Messages stay
 * in `pending` until `deliver()`, so a test decides who hears what, and when.
 */
export function stubPage() {
  const events = new EventTarget();
  const channels = new Set<any>();
  const items = new Map();
  const pending = [];

  class Channel {
    onmessage;
    constructor(readonly name) {
      channels.add(this);
    }
    postMessage(data) {
      for (const to of channels) {
        if (to !== this && to.name === this.name) pending.push({ to, data: structuredClone(data) });
      }
    }
    close() {
      channels.delete(this);
    }
  }

  const localStorage = {
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, value) => void items.set(key, value),
    removeItem: (key) => void items.delete(key),
  };
  vi.stubGlobal('document', {});
  vi.stubGlobal('navigator', {});
  vi.stubGlobal('window', { localStorage });
  vi.stubGlobal('BroadcastChannel', Channel);
  vi.stubGlobal('addEventListener', events.addEventListener.bind(events));
  vi.stubGlobal('removeEventListener', events.removeEventListener.bind(events));

  return {
    items,
    pending,
    fire: (type, fields = {}) => events.dispatchEvent(Object.assign(new Event(type), fields)),
    /** Sends to every tab, as a tab that the test does not run would. */
    tell: (data) => channels.forEach((channel) => channel.onmessage({ data })),
    async deliver(messages = pending.splice(0)) {
      for (const { to, data } of messages) if (channels.has(to)) to.onmessage({ data });
      await vi.advanceTimersByTimeAsync(0);
    },
  };
}

/** Makes the page pass for a real browser, which is known by its native XHR. */
export function stubNativeXhr() {
  vi.stubGlobal('XMLHttpRequest', {
    toString: () => 'function XMLHttpRequest() { [native code] }',
  });
}
