import { isShimmedServer } from '../platform/browser.js';
import type { Settings } from '../settings.js';

/** A script cannot delete an HttpOnly cookie, so this keeps a reload from signing in with it. */
export interface LogoutFlag {
  isSet: () => boolean;
  set: (on: boolean) => void;
}

/** Throws where there is none, it is blocked, or a server's users would share it. */
function localStorageOfPage(): Storage {
  if (isShimmedServer()) throw new Error();
  return window.localStorage;
}

export function createLogoutFlag({ httpOnly, sessionKey }: Settings): LogoutFlag {
  const key = `auth.signedOut:${sessionKey}`;
  /** The flag itself, where localStorage is missing, blocked or full. */
  let unsaved = false;
  return {
    isSet() {
      try {
        return unsaved || (!!httpOnly && !!localStorageOfPage().getItem(key));
      } catch {
        return false;
      }
    },
    set(on) {
      if (!httpOnly) return;
      unsaved = false;
      try {
        if (on) localStorageOfPage().setItem(key, '1');
        else localStorageOfPage().removeItem(key);
      } catch {
        unsaved = on;
      }
    },
  };
}
