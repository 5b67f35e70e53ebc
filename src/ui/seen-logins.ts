/* The ids of the server's last sessions, which are no secrets. localStorage may be blocked. */
import { listenAll } from '../platform/browser.js';
import { readLocal, writeLocal } from '../platform/local-storage.js';

const KEY = 'auth.serverSessions';
const MAX_IDS = 10;

function seenIds(): string[] {
  return readLocal(KEY)?.split(' ') ?? [];
}

export function hasSeenLogin(sessionId: string): boolean {
  return seenIds().includes(sessionId);
}

/** If this fails, the client still knows the id for as long as the page lives, like the logout flag. */
export function noteLogin(sessionId: string): void {
  writeLocal(KEY, [...seenIds(), sessionId].slice(-MAX_IDS).join(' '));
}

/** Many apps clear localStorage at a logout. The id must be back before another page loads. */
export function keepLogin(lastId: () => string): void {
  listenAll(['blur', 'pagehide'], () => {
    if (!hasSeenLogin(lastId())) noteLogin(lastId());
  });
}
