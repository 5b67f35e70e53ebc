import { parseCookie } from 'cookie';
import { check, FUNCTION, type Rule } from '../platform/checks.js';
import { fieldsOf, hasMethods } from '../platform/guards.js';
import { deferred, noop, safely } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import type { AuthClient, MaybePromise } from '../types.js';
import { requestWith, responseWith } from './messages.js';
import type { ServerSettings } from './options.js';
import { wasRefused } from './refused-tokens.js';
import { createRequestClient } from './request-client.js';
import type { CookieChanges, SessionChange, SessionCookie } from './session-cookie.js';

/** One request's session, from its `Cookie` header to its response. */
export interface Visit {
  auth: AuthClient;
  opened?: SessionRecord;
  /** The request, with the cookies as they are now. */
  forward(): Promise<Request>;
  /** Makes the client read-only, and sets what has changed on the response. */
  finish(response: Response): Promise<Response>;
}

/** Frameworks and edge runtimes have classes of their own, so `instanceof` would not do. */
function hasWebHeaders(value: unknown): boolean {
  return hasMethods(value, 'clone') && hasMethods(fieldsOf(value).headers, 'get');
}

export const REQUEST: Rule = [hasWebHeaders, 'a web Request'];

async function untilIdle(auth: AuthClient): Promise<void> {
  const [idle, wake] = deferred<unknown>();
  const stop = auth.subscribe(({ isRefreshing }) => isRefreshing || wake(true));
  await idle;
  stop();
}

/** As in any client, a refused token that nothing can refresh is the end of its session. */
async function replaceRefused(auth: AuthClient): Promise<void> {
  await auth.refresh().catch(async () => {
    if (!auth.getState().error) await auth.endSession();
  });
}

/** Hands `onError` the failure of a refresh that no code of the app's was waiting for. */
export function reportOutage(auth: AuthClient, { client }: ServerSettings): boolean {
  const { status, error } = auth.getState();
  if (!error || status !== 'authenticated') return false;
  void safely(() => client.onError?.(error));
  return true;
}

export async function beginVisit(
  settings: ServerSettings,
  cookie: SessionCookie,
  request: Request,
): Promise<Visit> {
  const cookies = parseCookie(request.headers.get('cookie') ?? '');
  const read = (name: string): string | undefined => cookies[name];
  const opened = await cookie.open(read);
  let isReadOnly = false;
  let isFinished = false;
  let change: SessionChange | undefined;
  let sealed: Promise<CookieChanges> | undefined;

  const { auth, isOvertaken } = createRequestClient(settings, opened, {
    isReadOnly: () => isReadOnly,
    write(next) {
      if (isFinished) throw new Error('The response has been sent.');
      // The browser has the revision that it sent, whatever this request has made of it since.
      change = next.type === 'end' ? opened && { ...next, revision: opened.revision } : next;
      sealed = undefined;
    },
  });
  const changes = async (): Promise<CookieChanges | undefined> =>
    change && (sealed ??= cookie.changesFor(change, read));

  return {
    auth,
    opened,

    async forward() {
      const changed = await changes();
      return changed ? requestWith(request, changed) : request;
    },

    async finish(response) {
      isReadOnly = true;
      // A streamed render has begun a refresh, and has not waited for it. Its token must be kept.
      if (auth.getState().isRefreshing) await untilIdle(auth);
      isFinished = true;
      // While this response was slow, a later request has rotated its token or logged out. Its
      // cookie would replace the newer one, or sign the user in again.
      const isStale = change?.type === 'save' && (await isOvertaken(change.record));
      const changed = isStale ? new Map<string, string>() : await changes();
      return changed ? responseWith(response, changed, settings) : response;
    },
  };
}

export async function handle(
  settings: ServerSettings,
  cookie: SessionCookie,
  request: Request,
  respond: (auth: AuthClient, request: Request) => MaybePromise<Response>,
): Promise<Response> {
  check('request', request, REQUEST);
  check('respond', respond, FUNCTION);
  const visit = await beginVisit(settings, cookie, request);
  const { auth, opened } = visit;
  // A failure shows in the client's state, and a page that needs no token can still be served.
  await (wasRefused(opened) ? replaceRefused(auth) : auth.getAccessToken().catch(noop));
  reportOutage(auth, settings);

  let response: Response;
  try {
    response = await respond(auth, await visit.forward());
  } catch (thrown) {
    // Some frameworks redirect by throwing a response.
    const isResponse = thrown instanceof Response;
    const finished = await visit.finish(isResponse ? thrown : new Response());
    throw isResponse ? finished : thrown;
  }
  check('the result of respond', response, [hasWebHeaders, 'a web Response']);
  return visit.finish(response);
}
