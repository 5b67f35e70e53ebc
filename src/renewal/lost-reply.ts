/*
 * The server rotates the token, and its reply is lost. Many servers take the spent token again for
 * a short grace period, but an idle app would not present it until the next click. So the refresh
 * is repeated in the background, for as long as a grace may last.
 */
import { isUndecided } from '../endpoints/verdict.js';
import { idle } from '../platform/tasks.js';
import type { Session } from '../session/session.js';
import type { Backoff } from './backoff.js';
import type { Flights } from './flights.js';

/** Counted from the lost call. Graces of 5, 10, 20, 30 and 60 s each have one just inside them. */
const REPEAT_AT_MS = [4000, 8000, 17_000, 27_000, 55_000];
const LONGEST_GRACE_MS = 60_000;

interface LostReplyParts {
  session: Session;
  flights: Flights;
  backoff: Backoff;
}

export function repeatLostRefreshes({ session, flights, backoff }: LostReplyParts): void {
  let last: [signal: AbortSignal, sentAt: number] | undefined;

  async function repeat(signal: AbortSignal, sentAt: number): Promise<void> {
    let triedAtMs = 0;
    for (const atMs of REPEAT_AT_MS) {
      // A call that hung has outlasted several moments, which then count as one.
      if (atMs < triedAtMs) continue;
      await idle(sentAt + atMs - performance.now(), signal);
      while (flights.current()) await flights.untilIdle();
      triedAtMs = performance.now() - sentAt;
      if (signal.aborted || triedAtMs >= LONGEST_GRACE_MS) return;
      // The client's own pause could outlast the grace, so only the server's word holds this back.
      const pause = backoff.failureFor('early');
      if (isUndecided(pause?.verdict)) return;
      if (!pause?.askedMs && isUndecided((await flights.repeat())?.verdict)) return;
    }
  }

  session.observe((event) => {
    if (event.type !== 'reply-lost' || !session.state.record) return;
    const signal = session.signal();
    if (last?.[0] === signal && event.sentAt - last[1] < LONGEST_GRACE_MS) return;
    last = [signal, event.sentAt];
    void repeat(...last);
  });
}
