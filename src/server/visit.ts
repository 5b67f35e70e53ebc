import { AuthError } from '../index.js';
import type { Rule } from '../platform/checks.js';
import { fieldsOf, hasMethods, isString } from '../platform/guards.js';
import { cookiesFor, readCookies, type SetCookie } from './cookies.js';
import { requestWith, responseWith } from './messages.js';
import type { ServerSettings } from './options.js';
import type { CookieChange, OpenSession, RequestSession } from './request-session.js';

/** One request's session, from its `Cookie` header to its response. */
export interface Visit extends RequestSession {
  /** Every token that this request has held or read so far. */
  tokens: () => string[];
  /** The request, with the cookies as they are now. */
  updatedRequest(): Promise<Request>;
  /** Sets what has changed on the response. No cookie can be set from then on. */
  finish(response: Response): Promise<Response>;
  /** There is no response to set a cookie on. If one is lost by that, `onError` is told why. */
  abandon(why: string): Promise<void>;
}

/** Frameworks and edge runtimes have classes of their own, so `instanceof` would not do. */
export function hasWebHeaders(value: unknown): boolean {
  return hasMethods(value, 'clone') && hasMethods(fieldsOf(value).headers, 'get');
}

export const REQUEST: Rule = [hasWebHeaders, 'a web Request'];

export async function beginVisit(
  settings: ServerSettings,
  open: OpenSession,
  request: Request,
): Promise<Visit> {
  const read = readCookies(request.headers.get('cookie'));
  const tokens = new Set<string | undefined>();
  let canSet = true;
  let isFinished = false;
  let change: CookieChange | undefined;
  let cookies: Promise<SetCookie[]> | undefined;

  const session = await open({
    read,
    // Not a getter. V8 keeps a literal's getter, and so this whole visit, until a full collection.
    hasBrowserGone: () => request.signal?.aborted,
    onTokens: ({ accessToken, refreshToken, idToken }) =>
      tokens.add(accessToken).add(refreshToken).add(idToken),
    canSet: () => canSet,
    set(next) {
      if (isFinished) throw new Error('The response has been sent.');
      change = next;
      cookies = undefined;
    },
  });
  const cookiesOf = (made: CookieChange): Promise<SetCookie[]> =>
    (cookies ??= cookiesFor(made, settings, read, request.url));

  async function close(): Promise<void> {
    canSet = false;
    // A streamed render has begun a refresh, and has not waited for it. Its token must be kept.
    await session.untilRefreshed?.();
    isFinished = true;
  }

  function reportLoss(why: string): void {
    if (!change || change.type === 'end') return;
    const what = change.type === 'save' ? 'refresh' : change.type;
    const message = `The cookie of a ${what} was not set, since ${why}.`;
    settings.report(new AuthError(message, 'ERR_STORE_FAILED'));
  }

  return {
    ...session,
    tokens: () => [...tokens].filter(isString),

    updatedRequest: async () => (change ? requestWith(request, await cookiesOf(change)) : request),

    async finish(response) {
      await close();
      if (!change) return response;
      const isStale = change.type === 'save' && (await change.isStale?.());
      const isByUser = change.type === 'login' || change.type === 'logout';
      const lines = isStale ? [] : await cookiesOf(change);
      const finished = responseWith(response, lines, settings.key, isByUser);
      if (!finished) reportLoss(`a response of status ${response.status} takes no headers`);
      return finished ?? response;
    },

    async abandon(why) {
      await close();
      reportLoss(why);
    },
  };
}
