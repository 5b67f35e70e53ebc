import { HttpResponse } from 'msw';
import { isObject } from '../platform/guards.js';
import { andThen } from '../platform/steps.js';
import { noop } from '../platform/tasks.js';
import type { WarnOnce } from '../platform/warnings.js';
import type { MaybePromise } from '../types.js';
import { createFaults, type Faults } from './faults.js';
import { formatOf, refusal } from './formats.js';
import { findToken } from './search.js';
import { createSessions, type Sessions, type TokenPair } from './sessions.js';
import type { Claims, MockAuthServerOptions } from './types.js';

/** `warn` outlives a `reset()`, so that a suite sees one warning and not one for each test. */
export type RouteOptions = MockAuthServerOptions & { warn: WarnOnce };

type Admission = { claims: Claims } | { refused: Response };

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
  /** The claims of the request's access token if that is valid, and otherwise the refusal. */
  authenticate(request: Request): MaybePromise<Admission>;
}

const ADVICE =
  'the mock server did not take a token that it had issued, because its format looks for it in another place. Pass `format: {}` to createMockAuthServer, and it finds a token anywhere in a request.';

export function createRoutes(options: RouteOptions): Routes {
  const { lifetimeSeconds = 900, rotate = true, httpOnly } = options;
  const sessions = createSessions({ ...options, lifetimeSeconds, rotate });
  const format = formatOf(options, sessions);
  const faults = createFaults();
  const isIssued = (token: string | undefined): boolean =>
    sessions.isRefreshToken(token) || sessions.isAccessToken(token);

  /** The client's own error would blame the app, whose code may be right for its server. */
  async function warnIfMissed(request: Request, taken: string | undefined): Promise<void> {
    if (isObject(options.format) || isIssued(taken)) return;
    if (await findToken(request, isIssued)) options.warn('format', ADVICE);
  }

  const routes: Routes = {
    sessions,
    faults,
    refreshCount: 0,

    async refresh(request) {
      routes.refreshCount++;
      // Read before any wait: a request carries the cookie as it was when it was sent.
      const { cookies } = routes;
      const { token: sent, error } = await format.readRefresh(request);
      const token = httpOnly ? cookies?.refreshToken : sent;
      const failure = await faults.nextFailure();
      if (failure) return failure;
      await warnIfMissed(request, token);
      if (error || !(token || httpOnly)) return refusal(error ?? 'invalid_request', 400);

      const tokens = sessions.renew(token);
      if (!tokens) return format.refuseRefresh();
      // Bob logs in while Ann's refresh is held. The client aborts it, but msw may not tell us so;
      // without this check, her late reply would replace his cookie.
      if (routes.cookies === cookies) routes.cookies = tokens;
      return format.reply({
        ...tokens,
        accessToken: httpOnly === 'both' ? undefined : tokens.accessToken,
        refreshToken: httpOnly || !rotate ? undefined : tokens.refreshToken,
        expiresIn: lifetimeSeconds,
      });
    },

    async revoke(request) {
      const token = httpOnly ? routes.cookies?.refreshToken : await format.readRevoke(request);
      sessions.revoke(token);
      await warnIfMissed(request, token);
      return new HttpResponse(null, { status: format.revokedStatus });
    },

    authenticate(request) {
      const sent = httpOnly === 'both' ? routes.cookies?.accessToken : format.readAccess(request);
      return andThen(sent, (token): MaybePromise<Admission> => {
        const claims = sessions.claimsOf(token);
        if (claims) return { claims };
        // The refusal does not wait for this: it reads the body, and an upload may never end.
        warnIfMissed(request, token).catch(noop);
        return andThen(format.refuseAccess(), (refused) => ({ refused }));
      });
    },
  };
  return routes;
}
