import { setTimeout as delay } from 'node:timers/promises';
import { onTestFinished } from 'vitest';

/** Collects what would end a Node process. The function that it returns lets that come, and gives it. */
export function watchUncaught() {
  const errors = [];
  const note = (error) => errors.push(error);
  for (const event of ['uncaughtException', 'unhandledRejection'] as const) {
    process.on(event, note);
    onTestFinished(() => void process.off(event, note));
  }
  return () => delay(20, errors);
}
