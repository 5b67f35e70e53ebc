/*
 * What the model of replicas with `sessions` takes for granted.
 *
 * - No reply of the auth server or the API is lost, and no replica dies.
 * - Redis fails for all replicas at once, with the store or without it, and keeps its data. That
 *   excuses no reuse and no lost session. It counts as a failure of the lock, below.
 * - The store is down for MAX_OUTAGE_MS at most. A call to it takes effect within MAX_STORE_MS or
 *   never, but for one write at a time that lands late. No outage falls between its call and its repair.
 * - A server that rotates on an ordinary response can cross a refresh that presents the older token,
 *   and no client can prevent that. So it takes the replaced token for OVERLAP_MS more, counted from
 *   the end of any trouble of the store, and both tokens that come of such a race are good.
 * - A reply that names the user replaces an edit. An edit may resolve if a logout overtakes its write.
 * - A picked-up refresh token is never dropped. If the lock fails, or no turn comes in GIVEN_UP_MS, it
 *   is stored without one, which may undo an edit that crosses its request.
 *
 * Without compare-and-set, a late write leaves a gap. It excuses only the user whose write it is:
 *
 * - What was stored within UNSEEN_MS before it landed may be lost, if the ledger cannot tell of it:
 *   an edit, a picked-up refresh token, and with a `lock`, another process's refresh.
 * - A request may act on the old record between the landing and the next write, for REPAIR_MS at most.
 *
 * A logout must revoke a token that has no successor, except:
 *
 * - if the store or the lock fails while it runs. `logoutRoute` must outlast an outage of BLIP_MS;
 * - if the successor came with a response, and its request was still under way or had met an outage.
 *
 * Replicas of f72f618 have faults for good:
 *
 * - One spends a token alone when Redis fails, so Redis does not fail beside one.
 * - None gets a refresh token with a response, and no write of theirs lands late.
 * - One that is brought a sealed cookie may store its user over a later one.
 * - Its `setUser` may resolve before the edit is stored.
 * - Its `logoutRoute` outlasts no outage. With a `lock`, the newest token may go unrevoked if it makes
 *   the logout, or the refresh that the logout crosses.
 */

export const MAX_OUTAGE_MS = 20_000;

export const BLIP_MS = 500;

/** The longest that a call is on its way to the store, and its answer on its way back. */
export const MAX_STORE_MS = 300;

export const MAX_RESPONSE_MS = 2000;

/** A response, a wait for the turn, and a write that is made again. */
export const OVERLAP_MS = 45_000;

/** A write is given up after `refreshTimeoutMs`. */
export const GIVEN_UP_MS = 15_000;

export const MAX_LATE_MS = 120_000;

/** While a write is out, the store is read every 5 s. */
export const UNSEEN_MS = 5000 + 4 * MAX_STORE_MS;

/** A wait for the turn, and the calls around it. */
export const REPAIR_MS = GIVEN_UP_MS + 10 * MAX_STORE_MS;
