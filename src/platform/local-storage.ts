/* Small values in localStorage, which may be missing, blocked or full. A server's users share none. */
import { isShimmedServer } from './browser.js';

export function readLocal(key: string): string | null {
  try {
    return isShimmedServer() ? null : window.localStorage.getItem(key);
  } catch {
    return null;
  }
}

/** With no value, it removes the key. Tells whether it could. */
export function writeLocal(key: string, value?: number): boolean {
  try {
    if (isShimmedServer()) return false;
    if (value) window.localStorage.setItem(key, String(value));
    else window.localStorage.removeItem(key);
    return true;
  } catch {
    return false;
  }
}
