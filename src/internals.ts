import type { AxiosInstance } from 'axios';
import type { Custody } from './custody.js';
import type { Calls, CallsParts } from './endpoints/calls.js';
import type { Host } from './host.js';
import type { Settings } from './parts.js';
import { check } from './platform/checks.js';
import { fieldsOf, isFunction } from './platform/guards.js';
import { checkVersion, version } from './platform/version.js';
import type { Flights } from './renewal/flights.js';
import type { Freshness } from './renewal/freshness.js';
import type { Spender } from './renewal/spend.js';
import type { Changes } from './session/change.js';
import type { Keeper } from './session/keeper.js';
import type { Session } from './session/session.js';
import type { ExchangeParts } from './transport/exchange.js';
import type { Exchange } from './transport/outgoing.js';

type LentSettings = Pick<
  Settings,
  | 'refresh'
  | 'shouldRefresh'
  | 'peers'
  | 'refreshAheadMs'
  | 'refreshTimeoutMs'
  | 'report'
  | 'emit'
  | 'warn'
>;

/** All that an audience or the server entry may use of a client. It is no protocol between releases. */
export interface Internals extends LentSettings, Pick<Spender, 'spend'> {
  version: string;
  instance: AxiosInstance;
  host: Pick<Host, 'isPerRequest' | 'mayWrite'>;
  custody: Pick<Custody, 'holdsAccessToken'>;
  session: Pick<Session, 'state' | 'loaded' | 'observe'>;
  keeper: Pick<Keeper, 'ready' | 'lastWrite'>;
  flights: Pick<Flights, 'join' | 'current'>;
  freshness: Freshness;
  edit: Changes['edit'];
  /** Each makes a part as the client's own was made, but for what is given. */
  callsWith(own: Partial<CallsParts>): Calls;
  exchangeWith(own: Partial<ExchangeParts>): Exchange;
  disposed: AbortSignal;
}

/** The key of a client's function that gives them. A logged client would show them, tokens and all. */
export const PARTS = /* @__PURE__ */ Symbol.for('axios-auth-client.parts');

export function internalsOf(auth: unknown): Internals {
  const borrow = (fieldsOf(auth) as { [PARTS]?: unknown })[PARTS];
  check('auth', borrow, [isFunction, 'what createAuthClient returned']);
  const internals = (borrow as (version: string) => Internals)(version);
  checkVersion('auth', internals.version);
  return internals;
}
