/* Small values in web storage, which may be missing, blocked or full. A server's users share none. */
import { attempt, isShimmedServer } from './browser.js';

type Area = 'localStorage' | 'sessionStorage';

export function readLocal(key: string, area: Area = 'localStorage'): string | null | undefined {
  return attempt(() => (hasStorage() ? window[area].getItem(key) : null));
}

/** With no value, it removes the key. Tells whether it could. */
export function writeLocal(
  key: string,
  value?: number | string,
  area: Area = 'localStorage',
): boolean {
  return !!attempt(() => {
    if (!hasStorage()) return false;
    if (value) window[area].setItem(key, String(value));
    else window[area].removeItem(key);
    return true;
  });
}

/** A server makes a client for each request, and an exception each time would be slow. */
function hasStorage(): boolean {
  return typeof window !== 'undefined' && !isShimmedServer();
}
