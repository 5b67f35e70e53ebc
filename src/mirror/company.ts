import { attempt, inBrowser, listenAll, unref } from '../platform/browser.js';
import { noop } from '../platform/tasks.js';

export interface Company {
  /** Another tab has had this mirror open. */
  isThere(): boolean;
  leave(): void;
}

/** Each tab greets the others as it opens, and they answer. */
export function watchForCompany(sharedKey: string | undefined): Company {
  let hasCompany = false;
  let channel: BroadcastChannel | undefined;

  function open(): void {
    const own = attempt(() => unref(new BroadcastChannel(`axios-auth-client ${sharedKey} mirror`)));
    channel = own;
    if (!own) return;
    own.onmessage = ({ data }) => {
      hasCompany = true;
      if (data === 'hello') own.postMessage('here');
    };
    own.postMessage('hello');
  }

  function close(): void {
    channel?.close();
    channel = undefined;
  }

  // A greeting would throw a page out of the back-forward cache.
  function onPageEvent({ type }: Event): void {
    if (type === 'pagehide') close();
    else if (!channel) open();
  }

  if (!sharedKey || !inBrowser()) return { isThere: () => false, leave: noop };
  open();
  const unlisten = listenAll(['pagehide', 'pageshow'], onPageEvent);
  return {
    isThere: () => hasCompany,
    leave() {
      unlisten();
      close();
    },
  };
}
