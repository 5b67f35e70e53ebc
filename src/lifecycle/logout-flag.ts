import { readLocal, writeLocal } from '../platform/local-storage.js';
import type { Settings } from '../settings.js';

/** A script cannot delete an HttpOnly cookie, so this keeps a reload from signing in with it. */
export interface LogoutFlag {
  isSet: () => boolean;
  set: (on: boolean) => void;
}

export function createLogoutFlag({ httpOnly, sessionKey }: Settings): LogoutFlag {
  const key = `auth.signedOut:${sessionKey}`;
  /** The flag itself, where localStorage cannot take it. */
  let unsaved = false;
  return {
    isSet: () => unsaved || (!!httpOnly && !!readLocal(key)),
    set(on) {
      if (httpOnly) unsaved = !writeLocal(key, Number(on)) && on;
    },
  };
}
