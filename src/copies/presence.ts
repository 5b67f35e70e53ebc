/*
 * A copy that was away, on another site or in the back-forward cache, has missed the others'
 * refreshes. It asks them as it returns, but may want a refresh before they have answered. So each copy
 * holds a Web Lock whose name says how far it has come, and no lone tab waits for an answer.
 */
import { attempt, randomId } from '../platform/browser.js';
import { deferred, noop } from '../platform/tasks.js';

/** Gives the way to take it back. */
export function showGeneration(name: string, generation: number): () => void {
  const [hidden, hide] = deferred<void>();
  const lockName = `${name} at ${generation} ${randomId()}`;
  void attempt(() => navigator.locks.request(lockName, () => hidden).catch(noop));
  return () => hide();
}

/** False too where there are no Web Locks. */
export async function hasLaterCopy(name: string, generation: number): Promise<boolean> {
  const { held = [] } = (await attempt(() => navigator.locks.query().catch(noop))) ?? {};
  return held.some((lock) => parseFloat(lock.name?.split(`${name} at `)[1] ?? '') > generation);
}
