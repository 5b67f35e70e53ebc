import { randomUUID } from 'node:crypto';
import type { CookieOptions, Request, RequestHandler, Response } from 'express';
import type { TokenPair } from './sessions.js';

export type HttpOnly = 'refresh' | 'both' | undefined;

/** How tokens travel: in bodies and headers, or in HttpOnly cookies. */
export interface Delivery {
  send(response: Response, tokens: TokenPair): void;
  clear(response: Response): void;
  accessToken(request: Request): string | undefined;
  refreshToken(request: Request): unknown;
  /** With an access token in a cookie, a write must echo the XSRF cookie in a header. */
  checkXsrf: RequestHandler;
}

// Add `secure: true` on HTTPS.
const COOKIE: CookieOptions = { httpOnly: true, sameSite: 'lax' };

export function createDelivery(httpOnly: HttpOnly): Delivery {
  const refreshCookie = (response: Response): CookieOptions => ({
    ...COOKIE,
    path: `${response.req.baseUrl}/auth`,
  });

  return {
    send(response, { accessToken, refreshToken, expiresIn }) {
      response.set('Cache-Control', 'no-store');
      if (httpOnly) response.cookie('refresh_token', refreshToken, refreshCookie(response));
      if (httpOnly === 'both') {
        response.cookie('access_token', accessToken, COOKIE);
        const xsrf: unknown = response.req.cookies['XSRF-TOKEN'];
        response.cookie('XSRF-TOKEN', xsrf ?? randomUUID(), { ...COOKIE, httpOnly: false });
      }
      response.json({
        accessToken: httpOnly === 'both' ? undefined : accessToken,
        refreshToken: httpOnly ? undefined : refreshToken,
        expiresIn,
      });
    },

    clear(response) {
      if (httpOnly) response.clearCookie('refresh_token', refreshCookie(response));
      if (httpOnly === 'both') response.clearCookie('access_token', COOKIE);
    },

    accessToken: (request) =>
      httpOnly === 'both'
        ? request.cookies.access_token
        : request.get('authorization')?.replace(/^Bearer /, ''),

    refreshToken: (request) =>
      httpOnly ? request.cookies.refresh_token : request.body?.refreshToken,

    checkXsrf(request, response, next) {
      const echoed = request.get('x-xsrf-token');
      const isSafe = httpOnly !== 'both' || request.method === 'GET';
      if (isSafe || (echoed && echoed === request.cookies['XSRF-TOKEN'])) next();
      else response.status(403).json({ error: 'xsrf_mismatch' });
    },
  };
}
