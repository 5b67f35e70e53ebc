import { http, HttpResponse, type RequestHandler } from 'msw';
import { isObject } from '../platform/guards.js';
import { andThen } from '../platform/steps.js';
import { createWarnOnce } from '../platform/warnings.js';
import { checkClaims, checkFailure, checkResolver, checkServerOptions } from './checks.js';
import { resetClients } from './reset.js';
import { createRoutes, type RouteOptions } from './routes.js';
import type { MockAuthServer, MockAuthServerOptions } from './types.js';

/** What a page may read anyway, and what is named already. */
const NEEDS_NO_EXPOSING = /^(content-(type|length)$|www-authenticate$|access-control-)/;

/**
 * Lets a page on any origin read a response. Under jsdom, msw 3 responses must pass CORS checks,
 * and an app cannot add these headers to the mock's own responses.
 */
function withCors({ headers }: Request, response: Response): Response {
  const origin = headers.get('origin');
  // The headers of a network error cannot be written.
  if (origin && response.type !== 'error') {
    const exposed = ['WWW-Authenticate'];
    response.headers.forEach((_, name) => NEEDS_NO_EXPOSING.test(name) || exposed.push(name));
    const requested = headers.get('access-control-request-headers');
    if (requested) response.headers.set('Access-Control-Allow-Headers', requested);
    const method = headers.get('access-control-request-method');
    if (method) response.headers.set('Access-Control-Allow-Methods', method);
    response.headers.set('Access-Control-Allow-Origin', origin);
    response.headers.set('Access-Control-Allow-Credentials', 'true');
    response.headers.set('Access-Control-Expose-Headers', exposed.join(', '));
  }
  return response;
}

function route(
  method: 'post' | 'all',
  url: string,
  answer: (request: Request) => Promise<Response>,
): RequestHandler[] {
  // The preflight comes first, or `all` would take it for a call.
  return [
    http.options(url, ({ request }) => withCors(request, new HttpResponse(null, { status: 204 }))),
    http[method](url, async ({ request }) => withCors(request, await answer(request))),
  ];
}

/**
 * A token server for tests, as msw handlers. It issues JWTs, rotates refresh tokens and detects
 * their reuse, and can simulate an expiry, an outage or a forced logout. Its methods work unbound.
 *
 * @example
 * const mock = createMockAuthServer({ refreshUrl: 'https://api.example.com/auth/refresh' });
 * setupServer(...mock.handlers, http.get(meUrl, mock.protect(() => HttpResponse.json(me)))).listen();
 * await auth.setSession(mock.signIn());
 */
export function createMockAuthServer(options: MockAuthServerOptions): MockAuthServer {
  checkServerOptions(options);
  return createServer({ ...options, warn: createWarnOnce() });
}

function createServer(options: RouteOptions): MockAuthServer {
  const { refreshUrl, revokeUrl } = options;
  const method = isObject(options.format) ? 'all' : 'post';
  // A call in flight keeps using the old routes after `reset()`, so it cannot affect the next test.
  let routes = createRoutes(options);

  return {
    handlers: [
      ...route(method, refreshUrl, (request) => routes.refresh(request)),
      ...(revokeUrl ? route(method, revokeUrl, (request) => routes.revoke(request)) : []),
    ],

    protect(resolver) {
      checkResolver(resolver);
      // Typed as `never`, so that a refusal fits any route, whatever its success body.
      return (info) =>
        andThen(routes.authenticate(info.request), (found): unknown =>
          'claims' in found
            ? resolver({ ...info, ...found })
            : withCors(info.request, found.refused),
        ) as never;
    },

    signIn(claims = {}) {
      checkClaims(claims);
      const tokens = routes.sessions.open(claims);
      routes.cookies = { ...tokens };
      // One `readReply` must find it in this reply and in those of the refresh route.
      const { idToken, ...rest } = tokens;
      return idToken && options.format === 'oauth2' ? { ...rest, id_token: idToken } : tokens;
    },

    expireAccessTokens: () => routes.sessions.expireAccessTokens(),
    revokeSessions: () => routes.sessions.revokeAll(),

    failRefresh(how, times = Infinity) {
      checkFailure(how, times);
      routes.faults.fail(how, times);
    },

    holdRefresh: () => routes.faults.hold(),

    get refreshCount() {
      return routes.refreshCount;
    },

    // It names no parameter: Jest would take one for `done`, and Vitest for a list of fixtures.
    reset() {
      // eslint-disable-next-line prefer-rest-params
      const resetting = resetClients([...arguments]);
      routes.sessions.revokeAll();
      routes.faults.clear();
      routes = createRoutes(options);
      return resetting as Promise<void>;
    },
  };
}
