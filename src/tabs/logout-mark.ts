import { isShimmedServer } from '../platform/browser.js';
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
  const storage = (): Storage => {
    if (isShimmedServer()) throw new Error("A server's users must not share a mark.");
    return window.localStorage;
  };
  return {
    isSet() {
      try {
        return unsaved || (!!httpOnly && !!storage().getItem(key));
      } catch {
        return false;
      }
    },
    set(on) {
      if (!httpOnly) return;
      unsaved = false;
      try {
        if (on) storage().setItem(key, '1');
        else storage().removeItem(key);
      } catch {
        unsaved = on;
      }
    },
  };
}
