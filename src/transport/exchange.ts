import { authError, type AuthError } from '../errors.js';
import { isPromise } from '../platform/guards.js';
import { safely } from '../platform/tasks.js';
import { createTokenHeaders } from '../endpoints/token-headers.js';
import type { SessionRecord } from '../record/format.js';
import { credentialOf } from '../record/record.js';
import type { Freshness } from '../renewal/freshness.js';
import type { Pickup } from '../renewal/pickup.js';
import { errorFor } from '../session/reducer.js';
import type { Session } from '../session/session.js';
import type { Sync } from '../session/sync.js';
import type { Settings } from '../settings.js';
import type { ResponseView } from '../types.js';
import type { SignsRequests } from './dpop-port.js';
import { bearerIn, type Exchange, type Outcome, type Outgoing } from './outgoing.js';
import type { OwnBearers } from './own-bearer.js';
import { createRefusingRoutes } from './refusing-routes.js';
import { warnOfPlainHttp, warnOfRefusal } from './warnings.js';

interface Attempt<T> {
  outcome: T;
  isRefused?: boolean;
  /** What it was sent with. Nothing, if an HttpOnly cookie had not been tried yet. */
  record?: SessionRecord;
}

function isRefusal({ status, headers }: ResponseView): boolean {
  return (
    status === 401 &&
    !/insufficient_user_authentication/i.test(headers.get('www-authenticate') ?? '')
  );
}

/** Makes the one routine that attaches the token, sends, judges the response and replays. */
export function createExchange(
  settings: Settings,
  session: Session,
  ready: Sync['ready'],
  freshness: Freshness,
  pickup: Pickup | undefined,
  recordOfBearer: OwnBearers['recordOf'],
): Exchange {
  const { sendsToken, shouldRefresh, isReadOnly, warn, emit } = settings;
  const tokenHeaders = createTokenHeaders(settings);
  const dpop = settings.dpop as SignsRequests | undefined;
  const refusingRoutes = createRefusingRoutes();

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
    // A server's store becomes read-only when its response begins, which may be during a request.
    const mayRefresh = (): boolean => !request.skip && !isReadOnly();
    const loading = ready();
    if (loading) await request.wait(loading);
    assertSession(request, refusal);
    const waiting = mayRefresh() && freshness.prepare(request.isReplayable);
    assertSession(request, refusal, waiting ? await request.wait(waiting) : undefined);

    const { record, isRestoring } = session.state;
    if (!record && !isRestoring) return { outcome: await request.send() };

    let headers;
    if (record?.accessToken || !sendsToken) {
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
      isRefused: !!view && mayRefresh() && (await refuses(request, outcome, view)),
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
    const refused = credentialOf(record);
    const isUnchanged = (): boolean =>
      record ? refused === credentialOf(session.state.record) : session.state.isRestoring;
    const needsRefresh = isUnchanged();
    if (needsRefresh && refusingRoutes.has(route, refused)) return outcome;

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

    emit?.({ type: 'replay', method, url });
    const replay = await attempt(request, outcome);
    if (replay.isRefused && needsRefresh) {
      refusingRoutes.add(route, refused, credentialOf(replay.record));
    }
    return replay.outcome;
  }

  /** Sends a request as it is. But if its own bearer is this session's, a refusal is ours to mend. */
  async function leaveAlone<T extends Outcome>(request: Outgoing<T>): Promise<T> {
    const { isApi, own, skip } = request;
    const record = isApi && !skip && !isReadOnly() ? recordOfBearer(bearerIn(own)) : undefined;
    const outcome = await send(request, record);
    const view = record && request.view(outcome);
    if (view) {
      return (await refuses(request, outcome, view))
        ? recover(request, { outcome, record })
        : outcome;
    }
    if (outcome.status === 401 && session.state.record && skip !== 'auth') {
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
