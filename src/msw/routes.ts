import { HttpResponse } from 'msw';
import { createFaults, type Faults } from './faults.js';
import { FORMATS } from './formats.js';
import { createSessions, type Sessions, type TokenPair } from './sessions.js';
import type { Claims, MockAuthServerOptions } from './types.js';

/** The server's routes and their state, from one `reset()` to the next. */
export interface Routes {
  sessions: Sessions;
  faults: Faults;
  /**
   * The HttpOnly cookies of the one browser under test. `Set-Cookie` cannot be used: msw lets
   * scripts read a mocked cookie and keeps it from test to test, and `signIn()` has no response.
   */
  cookies?: TokenPair;
  refreshCount: number;
  refresh(request: Request): Promise<Response>;
  revoke(request: Request): Promise<Response>;
  /** The claims of the request's access token, if that is valid. */
  authenticate(request: Request): Claims | undefined;
}

function bearerOf(request: Request): string | undefined {
  return request.headers.get('authorization')?.match(/^Bearer (.+)/i)?.[1];
}

function refusal(error: string, status: number): Response {
  return HttpResponse.json({ error }, { status });
}

export function createRoutes(options: MockAuthServerOptions): Routes {
  const { lifetimeSeconds = 900, rotate = true, httpOnly } = options;
  const format = FORMATS[options.format ?? 'json'];
  const sessions = createSessions({ ...options, lifetimeSeconds, rotate });
  const faults = createFaults();

  const routes: Routes = {
    sessions,
    faults,
    refreshCount: 0,

    async refresh(request) {
      routes.refreshCount++;
      // Read before any wait: a request carries the cookie as it was when it was sent.
      const { cookies } = routes;
      const { token, error } = format.readRefresh(await request.text());
      const failure = await faults.nextFailure();
      if (failure) return failure;
      if (error || !(token || httpOnly)) return refusal(error ?? 'invalid_request', 400);

      const tokens = sessions.renew(httpOnly ? cookies?.refreshToken : token);
      if (!tokens) return refusal('invalid_grant', format.refusedStatus);
      // Bob logs in while Ann's refresh is held. The client aborts it, but msw may not tell us so;
      // without this check, her late reply would replace his cookie.
      if (routes.cookies === cookies) routes.cookies = tokens;
      const bodyTokens = {
        ...tokens,
        accessToken: httpOnly === 'both' ? undefined : tokens.accessToken,
        refreshToken: httpOnly || !rotate ? undefined : tokens.refreshToken,
      };
      return HttpResponse.json(format.reply(bodyTokens, lifetimeSeconds));
    },

    async revoke(request) {
      const token = httpOnly
        ? routes.cookies?.refreshToken
        : format.readRevoke(await request.text());
      sessions.revoke(token ?? bearerOf(request));
      return new HttpResponse(null, { status: format.revokedStatus });
    },

    authenticate: (request) =>
      sessions.claimsOf(httpOnly === 'both' ? routes.cookies?.accessToken : bearerOf(request)),
  };
  return routes;
}
