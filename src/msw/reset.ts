/*
 * Makes an app's client a new visitor's. The work is done here, with the client's own parts, so that an
 * app's bundle pays only for the `reset` event.
 */
import type { Calls } from '../endpoints/calls.js';
import type { Custody } from '../custody.js';
import type { Host } from '../host.js';
import { fieldsOf, hasMethods, isFunction } from '../platform/guards.js';
import { noop } from '../platform/tasks.js';
import { checkVersion, version } from '../platform/version.js';
import type { SessionRecord } from '../record/format.js';
import type { Keeper, Write } from '../session/keeper.js';
import type { Session } from '../session/session.js';
import type { AuthClientOptions } from '../types.js';

const PARTS = Symbol.for('axios-auth-client.parts');

/** All that the kit uses of a client. */
interface ResetParts extends Pick<AuthClientOptions, 'refresh' | 'httpOnly'> {
  version: string;
  host: Pick<Host, 'mayWrite'>;
  custody: Pick<Custody, 'setLoggedOut'>;
  session: Pick<Session, 'state' | 'dispatch'>;
  keeper: Pick<Keeper, 'commit' | 'peers'>;
  calls: Pick<Calls, 'abortAll'>;
}

/** Gives nothing for what is no client, such as the context that `afterEach` passes. */
function partsOf(value: unknown): ResetParts[] {
  if (!hasMethods(value, 'setSession', 'getState', 'dispose')) return [];
  const borrow = (fieldsOf(value) as { [PARTS]?: unknown })[PARTS];
  // A test's own stand-in for a client has nothing to reset.
  if (!isFunction(borrow)) return [];
  const parts = borrow(version) as ResetParts;
  checkVersion('auth', parts.version);
  return [parts];
}

/** Empties the store in its turn after the client's own writes, and tells nobody. */
function emptyStore({ session, keeper }: ResetParts): Write {
  const at = Date.now();
  const ids = { sessionId: 'reset', revision: 'reset', endedId: session.state.latest?.sessionId };
  const times = { startedAt: at, updatedAt: at, generation: 0 };
  const end: SessionRecord = { version: 1, ...ids, ...times, ended: 'logout' };
  // eslint-disable-next-line @typescript-eslint/unbound-method -- they are put back as they were
  const [{ dispatch }, { announce }] = [session, keeper.peers];
  session.dispatch = keeper.peers.announce = noop;
  try {
    return keeper.commit(end, { byUser: true });
  } finally {
    session.dispatch = dispatch;
    keeper.peers.announce = announce;
  }
}

/** It is over at once but for an async store's part, which the promise waits for. */
export function resetClients(values: unknown[]): Promise<void> | undefined {
  const clients = values.flatMap(partsOf);
  if (!clients.length) return undefined;
  // A read of the store, or one client's message to another, may still bring these sessions back.
  const ids = clients.flatMap(({ session }) => session.state.latest?.sessionId ?? []);
  const writes = clients.map(emptyStore);

  for (const { refresh, httpOnly, host, custody, session, calls } of clients) {
    custody.setLoggedOut(false);
    session.dispatch({ type: 'reset', restore: !!(refresh && httpOnly) && host.mayWrite(), ids });
    calls.abortAll();
  }
  return Promise.all(writes.map((write) => write.confirm())).then(() => {
    // The next test may give a mirror the same tokens, and so the same id.
    if (clients.length === 1) ids.length = 0;
  });
}
