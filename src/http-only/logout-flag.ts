/*
 * Only the server can delete an HttpOnly cookie. Until it has, a flag in localStorage keeps every
 * page load signed out. A login or a confirmed revocation, in any tab, lifts it by removing its key.
 *
 * Many apps clear localStorage at a logout, which must not pass for that. So a page that knows of the
 * flag keeps a witness beside it. If the witness is gone too, the page puts both back.
 */
import { listen, listenAll, randomId } from '../platform/browser.js';
import { readLocal, writeLocal } from '../platform/local-storage.js';

export interface LogoutFlag {
  isSet: () => boolean;
  set: (isOn: boolean) => void;
  /** Call on each change of the session, before the app hears of it. */
  follow(hasSession: boolean): void;
}

export function createLogoutFlag(sessionKey: string, disposed: AbortSignal): LogoutFlag {
  const key = `auth.signedOut:${sessionKey}`;
  const witnessKey = `auth.witness:${randomId()}`;
  /** The flag itself, where localStorage cannot take it. */
  let isUnsaved = false;
  let wasPutBack = false;
  let unlisten: (() => void) | undefined;

  function isSet(): boolean {
    if (unlisten && !readLocal(witnessKey)) {
      set(true);
      wasPutBack = true;
    }
    return isUnsaved || !!readLocal(key);
  }

  function set(isOn: boolean): void {
    isUnsaved = !writeLocal(key, Number(isOn)) && isOn;
    watch(isOn);
  }

  function watch(isOn: boolean): void {
    if (unlisten) writeLocal(witnessKey);
    unlisten?.();
    unlisten = undefined;
    wasPutBack = false;
    if (!isOn || disposed.aborted || !writeLocal(witnessKey, 1)) return;
    unlisten = listenAll(['storage', 'blur', 'pagehide'], onEvent);
  }

  function onEvent({ type, key: changed, newValue }: Event & Partial<StorageEvent>): void {
    // Tab A lifts the flag, and then its app clears the storage. Only the events tell that order.
    const wasLifted = changed === key && !newValue;
    if (wasLifted || !isSet() || type === 'pagehide') watch(false);
  }

  listen(disposed, 'abort', () => {
    isSet();
    watch(false);
  });

  return {
    isSet,
    set,
    follow(hasSession) {
      // Tab A clears the storage and logs in at once. This tab may have put the flag back too late.
      if (hasSession && wasPutBack) set(false);
      else if (hasSession || !unlisten) watch(!hasSession && !!readLocal(key));
      // By then the app's listeners have run.
      if (unlisten) void Promise.resolve().then(isSet);
    },
  };
}
