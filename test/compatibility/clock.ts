import { onTestFinished, vi } from 'vitest';

/** Stops `Date` alone at a moment, since WebCrypto and Redis answer on real time. */
export function setClock(now) {
  vi.useFakeTimers({ toFake: ['Date'], now });
  onTestFinished(() => void vi.useRealTimers());
}
