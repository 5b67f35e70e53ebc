/* The ids of the server's last sessions, which are no secrets. localStorage may be blocked. */
import { listenAll } from '../platform/browser.js';

const KEY = 'auth.serverSessions';
const MAX_IDS = 10;

function seenIds(): string[] {
  try {
    return window.localStorage.getItem(KEY)?.split(' ') ?? [];
  } catch {
    return [];
  }
}

export function hasSeenLogin(sessionId: string): boolean {
  return seenIds().includes(sessionId);
}

export function noteLogin(sessionId: string): void {
  try {
    window.localStorage.setItem(KEY, [...seenIds(), sessionId].slice(-MAX_IDS).join(' '));
  } catch {
    // The client still knows it, for as long as the page lives. So does the logout flag.
  }
}

/** Many apps clear localStorage at a logout. The id must be back before another page loads. */
export function keepLogin(lastId: () => string): void {
  listenAll(['blur', 'pagehide'], () => {
    if (!hasSeenLogin(lastId())) noteLogin(lastId());
  });
}
