/*
 * What the model takes for granted. The promises are proved only within these bounds.
 *
 * - Tabs run on one device, with one clock and with Web Locks. None is frozen.
 * - The clock is not set back, nor does it jump on after that, while the broadcast of a session's
 *   start or end is on its way to a tab. It is not set back while the store is blocked.
 * - Messages between two tabs keep their order, and so do the writes to a store. Neither is lost.
 * - A tab sees its own writes at once, and a new tab sees all that has been written.
 * - HttpOnly cookies reach all tabs at once, and `setSession` is called as a login's cookie is set.
 *   Until a tab hears of that login, which a disposed client never does, it may use the new cookie.
 *   One that opens just after the login hears of it second-hand, which takes twice as long.
 * - A late reply does not overwrite the cookie of a later login. No script could stop a browser
 *   from doing that: only the server can, by ending the earlier login.
 * - With HttpOnly cookies, a login that follows another tab's logout lasts until that tab has heard
 *   of it. Otherwise the first revocation's success could remove the flag of the second logout.
 * - The locks of a tab that is closed or disposed pass on only once its last broadcast arrives.
 * - A tab opens or goes only between the writes of an async store. None opens while the store holds
 *   a record that could be neither replaced nor removed: it would have nothing better to go by.
 * - A call that begins signed out and waits for an async store belongs to the login that it finds.
 * - Access tokens name their login in `sub`, so that the model can tell whose session a tab shows.
 *
 * An early tab is one of 4f0ecfa or 5e103f9. Later ones have only the excuses of the next section.
 *
 * - No revocation by a disposed client of 4f0ecfa ends during a later logout: it lifts that one's flag.
 * - An app clears localStorage at a logout only where no early tab is open, and spares the record.
 * - Audiences and `setUser` meet no tab of 4f0ecfa, and no server that refuses vaguely.
 * - Once an audience or `setUser` has written a record, an early tab may replay a request with the
 *   token that was refused: it takes any new record for a refresh.
 * - With HttpOnly cookies and no shared store, a tab that opens within a second of a login may take
 *   another tab's edit of that login for a new one, and fail the requests that it has out.
 * - An edit of the user must last only if the tabs share a store that has not failed, none goes, no
 *   clock is set back, and no other tab picks up tokens from responses, which takes no turn.
 *
 * An audience's rotation meets picked-up tokens, edits and pauses. Here no released tab is held to
 * what a new one is: it may end a wait with an old access token, or forget a `Retry-After`.
 *
 * - A response echoes a refresh token only to a new tab, and only the one that the tab held as it sent
 *   the request. A released tab would put it back after it was spent.
 * - A token that is picked up during a wait counts as new, whether or not a refresh follows. One
 *   that was picked up since the flight began also outranks that flight's refusal, and ends the wait.
 * - A `Retry-After` holds in the tab that got it, until `refresh()`, `online`, a login, a logout, a
 *   clock that is set back, or any tab's refresh of the main token. It may also end if another tab's
 *   audience rotates just as a token is picked up: one record then brings both, as a refresh's does.
 *
 * These hold with a mirror, with "remember me", and among copies of one tab (mirror.ts, groups.ts).
 *
 * - A mirror's greeting reaches the other tabs before its first write does.
 * - With a mirror, a logout does not follow another tab's login before it has seen that login's copy,
 *   and no tab opens while a write to the store has failed: it would begin a new session from the copy.
 * - A session that is refused to a disposed client may end as a logout in a tab that has a mirror.
 * - A call that begins signed out and waits for a mirror belongs to the login that it finds.
 * - A released tab has no mirror. So a tab that has one stays open beside it, and no other opens until
 *   that one has tended the copy after a logout.
 * - Old code acts only while the other tabs are at rest, and none of them acts until the copy has
 *   reached it. A login or a logout also waits until that tab has taken old code's.
 * - A copy that was away comes back while another copy of its session is open. No copy closes, logs in or
 *   logs out until one that has just opened has had its answer.
 * - With "remember me", a login or a logout waits until all tabs have heard of the last. Where tabs hold
 *   different sessions, no storage fails and no clock is set.
 * - A copy that has logged in anew does not revoke the token that its earlier refresh brings.
 *
 * Some refusals do not say who spoke or why (answers.ts). They meet no tab of 4f0ecfa.
 *
 * - A plain firewall page, to a refresh of a token that the API has refused, may end a good session.
 * - So may "not due", unless the client began that refresh early by itself: that is, on `refresh()`,
 *   on a 401 from one route, or with a clock by which the token has expired. With both tokens in
 *   cookies, so may a 401 that is out of date, if the new cookie's broadcast is still on its way.
 * - If such a session lives on in a cookie, it may come back, and in some tabs only.
 * - A tab whose restore meets such a refusal may stay signed out.
 * - "Not due" is remembered until the device comes online, its clock is set back, or a response
 *   brings another token.
 * - A logout must end its login at the server only if its calls get through, no token expires
 *   between them, its client is not disposed, and no other login has taken its place.
 */

export const isReleased = (build) => build !== 'new';

export const isEarly = (build) => ['4f0ecfa', '5e103f9'].includes(build);

/** The longest that a write or a message takes to reach another tab. Locks take 1 ms. */
export const MAX_LAG_MS = 900;

/** The longest that an async store takes over one call. */
export const MAX_STORE_MS = 100;

/** The least time in which a user logs in or out in one tab and then in another. */
export const TAB_SWITCH_MS = 20;

export const TOKEN_LIFETIME_MS = 60_000;

/** For how long a server with `hasGrace` takes the last spent token again. */
export const GRACE_MS = 30_000;

export const MAX_TABS = 4;
