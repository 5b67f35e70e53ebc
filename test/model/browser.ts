/** Replaces properties, and returns the undo. */
function replace(target, values) {
  const before = Object.keys(values).map((key) => [
    key,
    Object.getOwnPropertyDescriptor(target, key),
  ]);
  for (const [key, value] of Object.entries(values)) {
    Object.defineProperty(target, key, { value, configurable: true, writable: true });
  }
  return () => {
    for (const [key, descriptor] of before as any) {
      if (descriptor) Object.defineProperty(target, key, descriptor);
      else delete target[key];
    }
  };
}

/** Node's own signals take a large share of a schedule's time to make and to collect. */
class Signal {
  aborted = false;
  reason;
  listeners = new Set<() => void>();
  addEventListener = (_type, listener) => this.listeners.add(listener);
  removeEventListener = (_type, listener) => this.listeners.delete(listener);
}

class AbortController {
  signal = new Signal();
  abort(reason) {
    if (this.signal.aborted) return;
    Object.assign(this.signal, { aborted: true, reason });
    for (const listener of this.signal.listeners) listener();
  }
}

/**
 * Puts a browser in place of Node's globals, and returns the undo. Each of them acts for the world
 * that `current` gives, and for the tab whose event is running.
 */
export function installBrowser(current) {
  const clock = () => current().clock;

  const events = {
    addEventListener: (type, listener) => clock().tab.listeners.push({ type, listener }),
    removeEventListener(type, listener) {
      const { tab } = clock();
      tab.listeners = tab.listeners.filter((own) => own.type !== type || own.listener !== listener);
    },
  };

  class BroadcastChannel {
    tab = clock().tab;
    onmessage;
    constructor(readonly name) {
      current().channels.add(this);
    }
    postMessage(message) {
      current().broadcast(this, message);
    }
    close() {
      current().channels.delete(this);
    }
  }

  const undos = [
    replace(globalThis, {
      ...events,
      AbortController,
      BroadcastChannel,
      document: { ...events, baseURI: 'https://app.example.com/' },
      window: {
        get localStorage() {
          return current().storage.local;
        },
        get sessionStorage() {
          return current().storage.session;
        },
      },
      navigator: {
        get locks() {
          return current().locks.api;
        },
      },
      setTimeout: (run, ms, ...values) =>
        clock().after(Math.max(Math.ceil(ms), 0), clock().tab, () => run(...values), true),
      clearTimeout: (timer) => timer && clock().cancel(timer),
    }),
    replace(Date, { now: () => clock().deviceTime() }),
    replace(performance, { now: () => clock().now }),
    replace(Math, { random: () => current().random() }),
    replace(console, {
      warn: (text) => current().logged.push(text),
      error: (error) => current().violate(`The client logged an error: ${error}`),
    }),
    // Stack traces would take most of the time.
    replace(Error, { stackTraceLimit: 0 }),
  ];
  return () => undos.forEach((undo) => undo());
}
