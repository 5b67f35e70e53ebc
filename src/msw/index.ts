import { http, HttpResponse, type RequestHandler } from 'msw';
import { checkClaims, checkFailure, checkResolver, checkServerOptions } from './checks.js';
import { resetClients } from './reset.js';
import { createRoutes } from './routes.js';
import type { MockAuthServer, MockAuthServerOptions } from './types.js';

/**
 * Lets a page on any origin read a response. Under jsdom, msw 3 responses must pass CORS checks,
 * and an app cannot add these headers to the mock's own responses.
 */
function withCors({ headers }: Request, response: Response): Response {
  const origin = headers.get('origin');
  // The headers of a network error cannot be written.
  if (origin && response.type !== 'error') {
    const requested = headers.get('access-control-request-headers');
    if (requested) response.headers.set('Access-Control-Allow-Headers', requested);
    response.headers.set('Access-Control-Allow-Origin', origin);
    response.headers.set('Access-Control-Allow-Credentials', 'true');
    response.headers.set('Access-Control-Expose-Headers', 'WWW-Authenticate');
  }
  return response;
}

function postRoute(url: string, answer: (request: Request) => Promise<Response>): RequestHandler[] {
  return [
    http.post(url, async ({ request }) => withCors(request, await answer(request))),
    http.options(url, ({ request }) => withCors(request, new HttpResponse(null, { status: 204 }))),
  ];
}

/** Typed as `never`, so that the 401 fits any route, whatever its success body. */
function unauthorized(request: Request): never {
  const headers = { 'WWW-Authenticate': 'Bearer error="invalid_token"' };
  const response = HttpResponse.json({ error: 'invalid_token' }, { status: 401, headers });
  return withCors(request, response) as never;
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
  const { refreshUrl, revokeUrl } = options;
  // A call in flight keeps using the old routes after `reset()`, so it cannot affect the next test.
  let routes = createRoutes(options);

  return {
    handlers: [
      ...postRoute(refreshUrl, (request) => routes.refresh(request)),
      ...(revokeUrl ? postRoute(revokeUrl, (request) => routes.revoke(request)) : []),
    ],

    protect(resolver) {
      checkResolver(resolver);
      return (info) => {
        const claims = routes.authenticate(info.request);
        return claims ? resolver({ ...info, claims }) : unauthorized(info.request);
      };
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
