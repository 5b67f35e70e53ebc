/*
 * The client's side of a mirror: when the copy is looked at, and what comes of that.
 *
 * Tab A refreshes, logs in or logs out. Tab B may see the copy change before A's record or message has
 * come, and would take that for other code's work. So where another tab has the mirror, a change counts
 * only once nothing has explained it for `TAB_LAG_MS`. Requests and refreshes wait for that.
 */
import type { SessionView } from '../peers/port.js';
import { inBrowser, listen } from '../platform/browser.js';
import { orElse } from '../platform/steps.js';
import { after, noop, sleep } from '../platform/tasks.js';
import { isAcceptable } from '../record/acceptance.js';
import type { SessionRecord } from '../record/format.js';
import { TAB_LAG_MS } from '../record/order.js';
import { endedRecord } from '../record/record.js';
import type { Flights } from '../renewal/flights.js';
import type { Commit, Keeper, KeeperParts } from '../session/keeper.js';
import { watchForCompany, type Company } from './company.js';
import { aligned } from './compare.js';
import type { Mirror, MirrorClient } from './mirror.js';
import type { Sighting } from './tracker.js';

/** Other code writes its keys one by one, and each has an event of its own. */
const SETTLE_MS = 50;
/** A copy that stays behind, as when the app's `write` fails, is written no more often than this. */
const REPEAT_MS = 5000;

/** The wait for an explanation of one sighting. */
interface Doubt {
  key: string;
  /** Until it is over. */
  wait?: Promise<void>;
  /** The copy may be ahead, so the client's tokens may be spent or somebody else's. */
  isUrgent: boolean;
  end: () => void;
}

/** Given the view that the peers are to get, and the key of the tabs that share the store, if any do. */
export type OnJoin = (view: SessionView, sharedKey: string | undefined) => SessionView;

/** Gives a keeper that keeps the copy in step too. */
export function followMirror(
  parts: KeeperParts & { flights?: Flights },
  createMirror: (client: MirrorClient) => Mirror,
  createKeeper: (onJoin: OnJoin) => Keeper,
): Keeper {
  const { session, disposed } = parts;
  const hasCookie = !!parts.httpOnly;
  const made = new WeakSet<SessionRecord>();
  let doubt: Doubt | undefined;
  let lastRepair: [key: string, at: number] | undefined;
  let company: Company;
  let republish: SessionView['republish'];
  let clearTimer = noop;
  /** A record goes to the store before it goes into the state. */
  let incoming: SessionRecord | undefined;

  const latest = (): SessionRecord | undefined => incoming ?? session.state.latest;
  const accepts = (record: SessionRecord): boolean => isAcceptable(record, session.state);
  /** A read is no place for a write, and the first one comes before there is a keeper. */
  const soon = (work: () => unknown): void =>
    void session.loaded.then(() => disposed.aborted || work());

  function startDoubt({ key, finding }: Sighting): Doubt {
    const timer = new AbortController();
    const own: Doubt = { key, isUrgent: finding !== 'behind', end: () => timer.abort() };
    if (!company.isThere() || disposed.aborted) return own;
    own.wait = sleep(TAB_LAG_MS, timer.signal).then(() => {
      own.wait = undefined;
      if (!timer.signal.aborted) void pull();
    });
    return own;
  }

  function repair({ key, latest: record }: Sighting): void {
    const { isRestoring, isRefreshing, error } = session.state;
    // The cookie has not said yet whether there is a session.
    if (hasCookie && (isRestoring || isRefreshing || (error && !record))) return;
    if (lastRepair?.[0] === key && performance.now() - lastRepair[1] < REPEAT_MS) return;
    lastRepair = [key, performance.now()];
    if (record) void republish(record);
    else if (!latest()) void orElse(() => mirror.clear(), noop);
  }

  function act(sighting: Sighting): void {
    const { finding, latest: record } = sighting;
    if (finding === 'behind') return repair(sighting);
    if (hasCookie) {
      if (lastRepair?.[0] !== sighting.key) void parts.flights?.join('restore');
      lastRepair = [sighting.key, performance.now()];
      mirror.forgetNews();
    } else if (finding === 'removed' && record) {
      const logout = endedRecord(record, 'logout');
      // The keeper may have been first, and takes the record for removed already.
      if (accepts(logout)) commit(logout);
      else if (latest()?.ended) void republish(latest() ?? logout);
    }
  }

  function believes(sighting: Sighting): boolean {
    const isInStep = sighting.finding === 'in-step';
    if (isInStep || doubt?.key !== sighting.key) {
      doubt?.end();
      doubt = isInStep ? undefined : startDoubt(sighting);
    }
    if (isInStep) lastRepair = undefined;
    if (doubt && !doubt.wait) soon(() => act(sighting));
    return !doubt?.wait;
  }

  const urgentWait = (): Promise<void> | undefined => (doubt?.isUrgent ? doubt.wait : undefined);

  async function pull(): Promise<boolean> {
    for (;;) {
      const isRead = await keeper.pull();
      const wait = urgentWait();
      if (!wait) return isRead;
      await wait;
    }
  }

  function onJoin(view: SessionView, sharedKey: string | undefined): SessionView {
    company = watchForCompany(sharedKey);
    republish = (record) => view.republish(record);
    return {
      ...view,
      offer(record, isStored) {
        const same = aligned(record, latest());
        if (same !== record) made.add(same);
        mirror.learn(record);
        incoming = same;
        const isAccepted = view.offer(same, isStored);
        incoming = undefined;
        if (record.ended && !isAccepted) mirror.restoreCopy();
        soon(pull);
        return isAccepted;
      },
    };
  }

  const commit: Commit = (record, how) => keeper.commit((incoming = record), how);

  function onStorage(): void {
    clearTimer();
    clearTimer = after(SETTLE_MS, () => void pull());
  }

  session.observe((event) => {
    incoming = undefined;
    if (event.type === 'record' && made.has(event.record)) soon(() => republish(event.record));
    if (event.type === 'anonymous') soon(pull);
    if (event.type === 'reset') {
      doubt?.end();
      doubt = undefined;
      clearTimer();
      mirror.forgetTokens();
    }
  });
  const unlisten = inBrowser() ? listen(globalThis, 'storage', onStorage) : noop;
  listen(disposed, 'abort', () => {
    unlisten();
    company.leave();
    clearTimer();
    doubt?.end();
  });

  const onMade = (record: SessionRecord): void => void made.add(record);
  const whileLoading = (): Promise<void> | undefined =>
    session.state.isLoading ? urgentWait() : undefined;
  const mirror = createMirror({ hasCookie, latest, accepts, believes, whileLoading, onMade });
  const keeper = createKeeper(onJoin);

  return {
    ...keeper,
    commit,
    pull,
    // Code on this page has no event for its writes, and a cookie has none at all.
    ready(knowsSession) {
      const loading = keeper.ready();
      const change = !loading && (urgentWait() ? 'changed' : mirror.glance());
      if (!change) return loading;
      if (!session.state.record || (knowsSession && change === 'changed')) return pull().then(noop);
      return void soon(pull);
    },
  };
}
