/** Keeps count of what the page has open and of what its channels hear. It changes no behaviour. */
export function spyOnPage() {
  const channels = new Set();
  const timers = new Set();
  const listeners = new Set();
  const heard = [];

  window.BroadcastChannel = class extends BroadcastChannel {
    constructor(name) {
      super(name);
      channels.add(this);
      this.addEventListener('message', ({ data }) => heard.push(data));
    }
    close() {
      channels.delete(this);
      super.close();
    }
  };

  const { setTimeout, setInterval, clearTimeout } = window;
  window.setTimeout = (callback, ms, ...args) => {
    const id = setTimeout(() => (timers.delete(id), callback(...args)), ms);
    timers.add(id);
    return id;
  };
  window.setInterval = (...args) => {
    const id = setInterval(...args);
    timers.add(id);
    return id;
  };
  window.clearTimeout = window.clearInterval = (id) => (timers.delete(id), clearTimeout(id));

  for (const target of [window, document]) {
    const { addEventListener, removeEventListener } = target;
    target.addEventListener = (type, listener, options) => {
      listeners.add({ target, type, listener });
      addEventListener.call(target, type, listener, options);
    };
    target.removeEventListener = (type, listener, options) => {
      for (const one of listeners) {
        if (one.target === target && one.type === type && one.listener === listener) {
          listeners.delete(one);
        }
      }
      removeEventListener.call(target, type, listener, options);
    };
  }

  return {
    heard,
    /** Sends a message as this tab's client would. */
    tell: (message) => channels.forEach((channel) => channel.postMessage(message)),
    open: async () => ({
      channels: channels.size,
      timers: timers.size,
      listeners: listeners.size,
      locks: navigator.locks ? (await navigator.locks.query()).held.length : 0,
    }),
  };
}
