import { hasMethods } from '../../platform/guards.js';

/** A timeout that does not keep the process alive. It gives the way to cancel it. */
export function inBackground(ms: number, run: () => void): () => void {
  const timer = setTimeout(run, ms);
  // In an edge runtime it is a number.
  if (hasMethods(timer, 'unref')) (timer as unknown as { unref(): void }).unref();
  return () => clearTimeout(timer);
}
