import type { AxiosAdapter, AxiosInstance, AxiosRequestHeaders } from 'axios';
import type { Custody } from '../custody.js';
import { axios, fromAxios, getAdapter } from '../platform/axios.js';
import { inBrowser } from '../platform/browser.js';
import type { Fields } from '../platform/guards.js';
import { defaultOrigin, originOf, resolveUrl } from '../platform/url.js';
import type { WarnOnce } from '../platform/warnings.js';
import { MAX_BODY_BYTES } from '../tokens/body.js';
import { isOk } from '../tokens/reply.js';
import type { Credentials } from '../tokens/tokens.js';
import type { AuthClientOptions, SessionCall } from '../types.js';
import { addApiDefaults, commonDefaults, warnOfCors } from './inherited.js';
import { keepAlive } from './keepalive.js';
import { fetchNotingUrl, guardingRedirects } from './redirects.js';

/** What the `dpop` option does for a call to the auth server. */
export interface SignsCalls {
  withProof(adapter: AxiosAdapter, credentials: Credentials): AxiosAdapter;
}

export interface HttpParts extends Pick<AuthClientOptions, 'http' | 'headers' | 'dpop'> {
  instance: AxiosInstance;
  isApi: (url: URL) => boolean;
  custody: Custody;
  warn: WarnOnce;
  /** A request has reached the API by a `baseURL` of its own, which these calls do not get. */
  hasOwnBase?: boolean;
}

/** Copied on import, before an app can change the global defaults. */
const PLAIN = /* @__PURE__ */ fromAxios((library) => ({
  request: [library.defaults.transformRequest].flat(),
  response: [library.defaults.transformResponse].flat(),
}));

/** In Node, axios calls an empty POST a form, which a strict server refuses. */
function dropTypeOfNoBody(data: unknown, headers: AxiosRequestHeaders): unknown {
  if (data === undefined) headers.setContentType(false);
  return data;
}

/** Next.js and Cloudflare cache even a POST on request. Some runtimes throw for any `cache` at all. */
function uncached({ cache, ...options }: Fields = {}): Fields {
  return {
    ...options,
    ...(cache === 'no-store' && { cache }),
    cf: undefined,
    next: { revalidate: 0 },
  };
}

/**
 * What a `refresh` or `revoke` function is given. Its `http` reaches the server as the app's
 * instance does, but reads replies as plain axios does. It is made for each call, since apps change
 * their defaults as they run.
 *
 * @param onResponse Given for a refresh, and not for a revocation.
 */
export function createCall(
  parts: HttpParts,
  credentials: Credentials,
  signal: AbortSignal,
  onResponse?: (body: unknown, headers: unknown) => void,
): SessionCall {
  const { instance, isApi, custody } = parts;
  const { accessToken, refreshToken } = credentials;
  const isRefresh = !!onResponse;
  const { defaults } = parts.http ?? instance;
  const inherits = defaults === instance.defaults;
  const http = axios.create();
  const notice = (data: unknown, headers: unknown): unknown => {
    onResponse?.(data, headers);
    return data;
  };
  // `axios.create()` has copied today's global defaults, which the app's instance may never have had.
  for (const name in http.defaults) delete (http.defaults as unknown as Fields)[name];
  Object.assign(http.defaults, inherits ? commonDefaults(defaults) : defaults, {
    ...custody.callDefaults(credentials, isRefresh),
    transformRequest: [PLAIN?.request ?? [], dropTypeOfNoBody].flat(),
    transformResponse: [PLAIN?.response ?? [], notice].flat(),
    validateStatus: isOk,
    // The auth server's URLs come from the app's own code, and may be on another origin.
    allowAbsoluteUrls: true,
    maxContentLength: MAX_BODY_BYTES,
    // Cutting the call short could lose a rotated token, so only `signal` ends it.
    signal,
    timeout: 0,
    cancelToken: undefined,
    decompress: undefined,
    responseEncoding: undefined,
    responseType: undefined,
    parseReviver: undefined,
  });

  http.interceptors.request.use(
    (config) => {
      const url = resolveUrl(http.getUri(config));
      if (inherits && (originOf(url) === defaultOrigin(defaults.baseURL) || isApi(url))) {
        addApiDefaults(config, defaults, !!parts.headers || !custody.holdsAccessToken);
      } else if (inherits) {
        DEV: warnOfCors(parts.warn, url, defaults, config.method);
      }
      DEV: if (parts.hasOwnBase && !http.getUri(config).includes('//')) {
        parts.warn('origin', "the refresh goes to the page's host. Set defaults.baseURL.");
      }
      if (inBrowser()) config.env = { fetch: fetchNotingUrl, ...config.env };
      config.fetchOptions = uncached(config.fetchOptions);
      // A page that is gone can still get a cookie, or have its token revoked.
      const mayOutlivePage = !custody.holdsRefreshToken || !isRefresh;
      const adapter = (mayOutlivePage && keepAlive(config, isRefresh)) || getAdapter(config);
      const dpop = parts.dpop as SignsCalls | undefined;
      config.adapter = guardingRedirects(
        dpop?.withProof(adapter, credentials) ?? adapter,
        url,
        isApi,
      );
      return config;
    },
    undefined,
    { synchronous: true },
  );
  return { accessToken, refreshToken, http, signal };
}
