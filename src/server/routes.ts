/* The two routes that a page with `httpOnly: 'refresh'` calls. */
import { check } from '../platform/checks.js';
import { MAIN_TOKEN_HEADER } from '../platform/headers.js';
import { noop } from '../platform/tasks.js';
import { parseUrl } from '../platform/url.js';
import { reportOutage } from './handle.js';
import { NO_STORE } from './messages.js';
import type { ServerSettings } from './options.js';
import type { OpenSession } from './request-session.js';
import { beginVisit, REQUEST, type Visit } from './visit.js';

export const OUTAGE = { error: 'temporarily_unavailable' };
export const NO_SESSION = { error: 'login_required' };
export const CROSS_SITE = { error: 'cross_site' };

export function answer(status: number, body?: object, extra?: Record<string, string>): Response {
  const headers = { 'cache-control': NO_STORE, ...extra };
  return body ? Response.json(body, { status, headers }) : new Response(null, { status, headers });
}

/** A page of this origin may call, and so may one on a subdomain that the cookie is shared with. */
export function isOwnPage({ headers, url }: Request, cookieDomain: string | undefined): boolean {
  const site = headers.get('sec-fetch-site');
  const origin = headers.get('origin');
  // A browser sends at least one of the two with a POST. Any other caller has no ambient cookie.
  if (site ? site === 'same-origin' : !origin) return true;
  const from = origin?.includes('://') && parseUrl(origin);
  if (!from || site === 'cross-site') return false;

  const domain = cookieDomain?.replace(/^\.?/, '.').toLowerCase();
  if (domain && `.${from.hostname}`.endsWith(domain)) return true;
  // Behind a proxy, the request's URL may name an inner host.
  const hosts = [headers.get('x-forwarded-host'), headers.get('host'), new URL(url).host];
  return !site && hosts.includes(from.host);
}

/** A store that holds the only copy has not taken this request's last change. */
function isUnconfirmed({ internals }: Visit): Promise<boolean> {
  return internals.keeper
    .lastWrite()
    .confirm()
    .then(
      () => false,
      () => true,
    );
}

/** The page cannot say whether it has just loaded or its token was refused, so this always refreshes. */
export async function answerRefresh(visit: Visit, settings: ServerSettings): Promise<Response> {
  const { auth } = visit;
  const wasRefreshed = await auth.refresh().then(() => true, noop);
  await visit.untilRefreshed?.();
  if (reportOutage(visit, settings) || (await isUnconfirmed(visit))) return answer(503, OUTAGE);

  const { expiresAt = Infinity, sessionExpiresAt, user } = auth.getState();
  const accessToken = auth.peekAccessToken();
  const leftMs = expiresAt - Date.now();
  if (!accessToken || leftMs <= 0) {
    // A slow store has outlasted the new token. Or nothing can refresh it, and that is the end.
    return accessToken && wasRefreshed ? answer(503, OUTAGE) : answer(401, NO_SESSION);
  }
  const expiresIn = leftMs < Infinity ? Math.ceil(leftMs / 1000) : undefined;
  const refreshExpiresIn = sessionExpiresAt && Math.ceil((sessionExpiresAt - Date.now()) / 1000);
  const body = { accessToken, expiresIn, refreshExpiresIn, user };
  return answer(200, body, { [MAIN_TOKEN_HEADER]: 'true' });
}

export async function answerLogout(visit: Visit): Promise<Response> {
  await visit.auth.logout();
  return (await isUnconfirmed(visit)) ? answer(503, OUTAGE) : answer(204);
}

export async function route(
  settings: ServerSettings,
  open: OpenSession,
  request: Request,
  respond: (visit: Visit, settings: ServerSettings) => Promise<Response>,
): Promise<Response> {
  check('request', request, REQUEST);
  if (request.method !== 'POST') return answer(405, undefined, { allow: 'POST' });
  if (!isOwnPage(request, settings.attributes.domain)) return answer(403, CROSS_SITE);
  const visit = await beginVisit(settings, open, request);
  return visit.finish(await respond(visit, settings));
}
