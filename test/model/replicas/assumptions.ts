/*
 * What the model of replicas takes for granted. The promises are proved only within these bounds.
 *
 * - Replicas have one clock, and none dies or is frozen. test/redis kills real ones.
 * - A refresh begins because a token is due or refused, so a stale cookie asks for one too.
 * - The auth server's reply to a rotation is slow at worst, and never lost.
 * - A browser sends another request soon after one has failed, or its response was lost or has put
 *   an older cookie over a newer one. That request and its response are not held up.
 * - A request's client is disposed as its response leaves.
 *
 * Only a failure of Redis excuses anything, and only for a user whose requests go to two replicas:
 *
 * - A replica may spend a token that another has spent, if Redis has failed between RECOVERY_MS before
 *   the first call and the second, and had not shown it the successor. That may end the session.
 * - A logout may miss the newest token, if Redis fails within `graceMs` of it. So may one that
 *   overtakes a refresh whose request has timed out.
 */

export const GRACE_MS = 30_000;

export const TOKEN_LIFETIME_MS = 20_000;

/** The longest that a request, or a response, is on its way. */
export const MAX_TRANSIT_MS = 6000;

/** Longer than a lease. */
export const MAX_REFRESH_MS = 9000;

/** How soon the browser sends that other request. */
export const FOLLOW_UP_MS = 1000;

/** How long after Redis is back a replica may still be without it: ten seconds, if a command is lost. */
export const RECOVERY_MS = 11_000;

/** A request waits for two refreshes at most before it is sent, and for two after a refusal. */
export const MAX_REQUEST_MS = 4 * 15_000;
