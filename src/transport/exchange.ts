import type { Custody } from '../custody.js';
import type { TokenHeaders } from '../endpoints/token-headers.js';
import { authError, type AuthError } from '../errors.js';
import type { Emit } from '../events.js';
import type { Host } from '../host.js';
import { isPromise } from '../platform/guards.js';
import { safely } from '../platform/tasks.js';
import type { WarnOnce } from '../platform/warnings.js';
import type { SessionRecord } from '../record/format.js';
import { credentialOf } from '../record/record.js';
import type { Freshness } from '../renewal/freshness.js';
import type { Pickup } from '../renewal/pickup.js';
import type { Keeper } from '../session/keeper.js';
import { errorFor, type RequestView } from '../session/reducer.js';
import type { AuthClientOptions, ResponseView } from '../types.js';
import { warnOfPlainHttp, warnOfRefusal, type MayHaveOwnBase } from './origins.js';
import {
  bearerIn,
  type Exchange,
  type Outcome,
  type Outgoing,
  type SignsRequests,
} from './outgoing.js';
import type { OwnBearers } from './own-bearer.js';
import { createRefusingRoutes } from './refusing-routes.js';

/** One send of a request. */
interface Attempt<T> {
  outcome: T;
  isRefused?: boolean;
  /** What it was sent with. Nothing, if an HttpOnly cookie had not been tried yet. */
  record?: SessionRecord;
}

export function isRefusal({ status, headers }: ResponseView): boolean {
  return (
    status === 401 &&
    !/insufficient_user_authentication/i.test(headers.get('www-authenticate') ?? '')
  );
}

/** Where requests get their token: the session itself, an audience or a service. */
export interface TokenSource {
  session: { readonly state: RequestView };
  freshness: Pick<Freshness, 'prepare' | 'replaceRefused'>;
}

export interface ExchangeParts
  extends TokenSource, Pick<AuthClientOptions, 'shouldRefresh' | 'dpop'> {
  custody: Custody;
  host: Pick<Host, 'mayWrite' | 'beforeRefresh' | 'onRefused' | 'refusals'>;
  keeper: Pick<Keeper, 'ready'>;
  pickup?: Pickup;
  bearers: OwnBearers;
  tokenHeaders: TokenHeaders;
  warn: WarnOnce;
  emit?: Emit;
  /** Set here, for the warning of endpoints/http.ts. */
  hasOwnBase?: boolean;
}

/** Makes the one routine that attaches the token, sends, judges the response and replays. */
export function createExchange(parts: ExchangeParts): Exchange {
  const { shouldRefresh, custody, host, session, keeper, freshness, pickup, tokenHeaders, warn } =
    parts;
  const dpop = parts.dpop as SignsRequests | undefined;
  const refusingRoutes = createRefusingRoutes(host.refusals);

  /** Throws if the request's session is gone, or else the failure if there is one. */
  function assertSession<T extends Outcome>(
    request: Outgoing<T>,
    refusal?: T,
    failure?: AuthError,
  ): void {
    const error = errorFor(session.state, (request.sessionId ??= session.state.id)) ?? failure;
    if (!error) return;
    // Only an ended session shows its 401, since an app's handler of 401s logs out.
    throw request.ownError(error, error.code === 'ERR_SESSION_EXPIRED' ? refusal : undefined);
  }

  function send<T extends Outcome>(
    request: Outgoing<T>,
    record: SessionRecord | undefined,
    headers?: Record<string, string>,
  ): Promise<T> {
    return dpop && record
      ? dpop.sendWithProof(request, headers, record, assertSession)
      : request.send(headers);
  }

  async function attempt<T extends Outcome>(
    request: Outgoing<T>,
    refusal?: T,
  ): Promise<Attempt<T>> {
    DEV: parts.hasOwnBase ||= (request as MayHaveOwnBase).hasOwnBase;
    const loading = keeper.ready(true);
    if (loading) await request.wait(loading);
    assertSession(request, refusal);
    const waiting = !request.skip && freshness.prepare(request.isReplayable);
    assertSession(request, refusal, waiting ? await request.wait(waiting) : undefined);

    const { record, isRestoring } = session.state;
    if (!record && !isRestoring) return { outcome: await request.send() };

    let headers;
    if (record?.accessToken || !custody.holdsAccessToken) {
      warnOfPlainHttp(warn, request.site);
      headers = tokenHeaders(record?.accessToken, request.method, request.href);
      if (isPromise(headers)) {
        headers = await request.wait(headers);
        assertSession(request, refusal);
      }
    }
    // The app chose a bearer for this request, whatever the `headers` option says.
    if (request.own) headers = { Authorization: `Bearer ${record?.accessToken}`, ...headers };
    const pickUp = record && pickup?.(record);
    const outcome = await send(request, record, headers);

    const view = (pickUp ?? shouldRefresh ?? outcome.status === 401) && request.view(outcome);
    if (view && pickUp && outcome.status) await request.wait(pickUp(view));
    return {
      outcome,
      record,
      isRefused: !!view && !request.skip && (await refuses(request, outcome, view)),
    };
  }

  async function refuses(
    request: Outgoing<Outcome>,
    outcome: Outcome,
    view: ResponseView,
  ): Promise<boolean> {
    if (outcome.wantsNonce) return false;
    const verdict = shouldRefresh && (await request.wait(safely(() => shouldRefresh(view))));
    return verdict ?? isRefusal(view);
  }

  /** Gets a better token for a refused request, and replays it. */
  async function recover<T extends Outcome>(
    request: Outgoing<T>,
    { outcome, record }: Attempt<T>,
  ): Promise<T> {
    const { method } = request;
    const url = request.href().replace(/[?#].*/, '');
    const route = `${method} ${url}`;
    // A server's host may stop writing when its response begins, which may be during a request.
    host.beforeRefresh?.();
    if (!host.mayWrite()) {
      if (record) host.onRefused?.(record, route);
      return outcome;
    }

    const refused = credentialOf(record);
    const isUnchanged = (): boolean =>
      record ? refused === credentialOf(session.state.record) : session.state.isRestoring;
    const needsRefresh = isUnchanged();
    if (needsRefresh && refusingRoutes.has(route, record)) return outcome;

    if (record) request.discard(outcome);
    const failure = needsRefresh ? await request.wait(freshness.replaceRefused()) : undefined;
    if (!record) {
      // With no session behind the cookie it was a visitor's request, even if a login has followed.
      if (!session.state.isRestoring && !session.state.wasRestored) return outcome;
      request.discard(outcome);
    }
    assertSession(request, outcome, isUnchanged() ? failure : undefined);
    if (!request.isReplayable) {
      const message = 'The token was renewed, but a stream cannot be sent twice. Send a new one.';
      throw request.ownError(authError('ERR_BODY_CONSUMED', message));
    }

    parts.emit?.({ type: 'replay', method, url });
    const replay = await attempt(request, outcome);
    if (replay.isRefused && needsRefresh) refusingRoutes.add(route, record, replay.record);
    return replay.outcome;
  }

  /** Sends a request as it is. But if its own bearer is this session's, a refusal is ours to mend. */
  async function leaveAlone<T extends Outcome>(request: Outgoing<T>): Promise<T> {
    const { isApi, own, skip } = request;
    const record = isApi && !skip ? parts.bearers.recordOf(bearerIn(own)) : undefined;
    const outcome = await send(request, record);
    const view = record && request.view(outcome);
    if (view) {
      return (await refuses(request, outcome, view))
        ? recover(request, { outcome, record })
        : outcome;
    }
    DEV: if (outcome.status === 401 && session.state.record && skip !== 'auth') {
      warnOfRefusal(warn, request);
    }
    return outcome;
  }

  return (request) =>
    request.isApi && !request.own && request.skip !== 'auth'
      ? attempt(request).then((first) =>
          first.isRefused ? recover(request, first) : first.outcome,
        )
      : leaveAlone(request);
}
