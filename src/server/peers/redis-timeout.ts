import { noop } from '../../platform/tasks.js';
import type { RunScript } from './redis-client.js';
import { inBackground } from './timers.js';

/*
 * Time is counted in ticks of a timer. A process that is too busy to read its replies misses ticks
 * as well, and so does not take its own load for an outage.
 */
const TICK_MS = 250;
/** The oldest command is still unanswered after so many. */
const STALL_TICKS = 4;
/** Replies do come, but a command has waited so long behind the others. */
const QUEUE_TICKS = 16;
/** A command that never ends must not keep Redis out of use for good. */
const RETRY_MS = 10_000;

interface Command {
  sentAtTick: number;
  reject(error: Error): void;
}

/**
 * Both clients queue commands while they reconnect, for a long time or for ever. This fails them
 * after a second, and sends no more until one of those has ended.
 */
export function withTimeout(run: RunScript): RunScript {
  const pending = new Set<Command>();
  let outage: { error: Error; overdue: Set<Command>; cancel(): void } | undefined;
  let stopTicking = noop;
  let ticks = 0;
  let oldest: [command: Command, sinceTick: number] | undefined;

  function endOutage(): void {
    outage?.cancel();
    outage = undefined;
  }

  function tick(): void {
    const [first] = pending as unknown as [Command];
    if (oldest?.[0] !== first) oldest = [first, ticks];
    ticks++;
    if (ticks - oldest[1] < STALL_TICKS && ticks - first.sentAtTick < QUEUE_TICKS) {
      stopTicking = inBackground(TICK_MS, tick);
      return;
    }
    const error = new Error('no answer in time');
    outage = { error, overdue: new Set(pending), cancel: inBackground(RETRY_MS, endOutage) };
    for (const command of pending) command.reject(error);
    pending.clear();
  }

  return (...script) =>
    new Promise((resolve, reject) => {
      if (outage) return reject(outage.error);
      const command = { sentAtTick: ticks, reject };
      if (!pending.size) stopTicking = inBackground(TICK_MS, tick);
      pending.add(command);
      const reply = run(...script);
      const onEnd = (): void => {
        if (outage?.overdue.has(command)) endOutage();
        if (pending.delete(command) && !pending.size) stopTicking();
      };
      reply.then(onEnd, onEnd);
      reply.then(resolve, reject);
    });
}
