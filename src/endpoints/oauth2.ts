import { inBrowser } from '../platform/browser.js';
import { check, checkOptions, TEXT } from '../platform/checks.js';
import { isFunction, isObject } from '../platform/guards.js';
import { warn } from '../platform/warnings.js';
import type { MaybePromise, SessionCall } from '../types.js';

type Params = Record<string, string | number | boolean | null | undefined>;

interface OAuth2Options {
  /** The token endpoint. */
  tokenUrl: string;
  /** The revocation endpoint, if the server has one. */
  revokeUrl?: string;
  /** Sent as `client_id`. */
  clientId?: string;
  /**
   * Sent with `clientId` by HTTP Basic, as in RFC 6749 section 2.3.1. Not for a browser.
   *
   * @example
   * oauth2({ tokenUrl, clientId, clientSecret: process.env.CLIENT_SECRET });
   */
  clientSecret?: string;
  /** More fields for both calls, or a function that gives them each time. */
  params?: Params | (() => MaybePromise<Params>);
}

type OAuth2Call = (call: SessionCall) => Promise<unknown>;

function formEncode(value = ''): string {
  return new URLSearchParams({ '': value }).toString().slice(1);
}

function checkOAuth2Options(options: OAuth2Options): void {
  checkOptions(options, {
    tokenUrl: TEXT,
    revokeUrl: TEXT,
    clientId: TEXT,
    clientSecret: TEXT,
    params: [
      (value) => isFunction(value) || (isObject(value) && !(Symbol.iterator in value)),
      'a plain object or a function',
    ],
  });
  const { tokenUrl, clientId, clientSecret } = options;
  check('option "tokenUrl"', tokenUrl, TEXT);
  if (clientSecret) check('option "clientId"', clientId, [Boolean, 'given with clientSecret']);
  if (clientSecret && inBrowser()) {
    warn('anyone can read a clientSecret that is used in a browser.');
  }
}

/**
 * Makes the `refresh` (RFC 6749) and `revoke` (RFC 7009) options for an OAuth 2 server.
 *
 * @example
 * createAuthClient(api, { ...oauth2({ tokenUrl, revokeUrl, clientId }), store });
 */
export function oauth2(options: OAuth2Options): { refresh: OAuth2Call; revoke?: OAuth2Call } {
  DEV: checkOAuth2Options(options);
  const { tokenUrl, revokeUrl, clientId, clientSecret, params } = options;
  const basic = clientSecret && `Basic ${btoa([clientId, clientSecret].map(formEncode).join(':'))}`;

  async function post(url: string, { http }: SessionCall, fields: Params): Promise<unknown> {
    const extra = typeof params === 'function' ? await params() : params;
    const form = new URLSearchParams();
    for (const [name, value] of Object.entries({
      client_id: basic ? undefined : clientId,
      ...extra,
      ...fields,
    })) {
      if (value !== undefined && value !== null) form.set(name, String(value));
    }
    return http.post(url, form.toString(), {
      headers: {
        'Content-Type': 'application/x-www-form-urlencoded',
        Accept: 'application/json',
        ...(basic && { Authorization: basic }),
      },
    });
  }

  const refresh: OAuth2Call = (call) =>
    post(tokenUrl, call, {
      grant_type: 'refresh_token',
      refresh_token: call.refreshToken,
      ...call.params,
    });

  return {
    // Unlike an app's own function, this one is of no use without a refresh token.
    // Peers on a server tell two auth servers apart by the URL.
    refresh: Object.assign(refresh, { needsRefreshToken: true, tokenUrl }),
    ...(revokeUrl && {
      revoke: (call) =>
        post(revokeUrl, call, {
          token: call.refreshToken ?? call.accessToken,
          token_type_hint: call.refreshToken ? 'refresh_token' : 'access_token',
        }),
    }),
  };
}
