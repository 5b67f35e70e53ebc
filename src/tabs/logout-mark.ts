import type { Settings } from '../settings.js';

/** A script cannot delete an HttpOnly cookie, so this keeps a reload from signing in with it. */
export interface LogoutMark {
  isSet(): boolean;
  set(on: boolean): void;
}

export function createLogoutMark({ httpOnly, sessionKey }: Settings): LogoutMark {
  const key = `auth.signedOut:${sessionKey}`;
  /** The mark itself, where localStorage is missing, blocked or full. */
  let unsaved = false;
  return {
    isSet() {
      try {
        return unsaved || (!!httpOnly && !!window.localStorage.getItem(key));
      } catch {
        return false;
      }
    },
    set(on) {
      if (!httpOnly) return;
      unsaved = false;
      try {
        if (on) window.localStorage.setItem(key, '1');
        else window.localStorage.removeItem(key);
      } catch {
        unsaved = on;
      }
    },
  };
}
