import { check, FUNCTION } from '../platform/checks.js';
import { noop } from '../platform/tasks.js';
import type { AuthClient, MaybePromise } from '../types.js';
import type { ServerSettings } from './options.js';
import type { OpenSession } from './request-session.js';
import { beginVisit, hasWebHeaders, REQUEST, type Visit } from './visit.js';

/** As in any client, a refused token that nothing can refresh is the end of its session. */
async function replaceRefused({ auth, internals }: Visit): Promise<void> {
  await auth.refresh().catch(async () => {
    if (!auth.getState().error) await internals.freshness.replaceRefused();
  });
}

/**
 * Tells whether the refresh or the store's read has failed. No code of the app's was waiting for
 * that refresh, so `onError` gets its failure. It has had the store's.
 */
export function reportOutage({ auth }: Visit, { report }: ServerSettings): boolean {
  const { status, error } = auth.getState();
  if (error && status === 'authenticated') report(error);
  return !!error && status !== 'anonymous';
}

/** Refreshes if that is due. A failure shows in the client's state. */
export async function refreshIfDue(visit: Visit, { signal }: Request): Promise<void> {
  const { auth, wasRefused } = visit;
  await (wasRefused && !signal.aborted ? replaceRefused(visit) : auth.getAccessToken().catch(noop));
  await visit.untilRefreshed?.();
}

export async function handle(
  settings: ServerSettings,
  open: OpenSession,
  request: Request,
  respond: (auth: AuthClient, request: Request) => MaybePromise<Response>,
): Promise<Response> {
  check('request', request, REQUEST);
  check('respond', respond, FUNCTION);
  const visit = await beginVisit(settings, open, request);
  await refreshIfDue(visit, request);
  // A page that needs no token can still be served.
  reportOutage(visit, settings);

  let response: Response;
  try {
    response = await respond(visit.auth, await visit.updatedRequest());
    check('the result of respond', response, [hasWebHeaders, 'a web Response']);
  } catch (thrown) {
    // Some frameworks redirect by throwing a response.
    const finished: unknown = thrown instanceof Response && (await visit.finish(thrown));
    if (finished) throw finished as unknown;
    await visit.abandon(
      "respond threw. Return a Response in place of the framework's redirect(), or use the sessions option",
    );
    throw thrown;
  }
  return visit.finish(response);
}
