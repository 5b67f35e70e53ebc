import axios, { type AxiosInstance, type AxiosRequestHeaders } from 'axios';
import { isObject, type Fields } from '../platform/guards.js';
import { MAX_BODY_BYTES } from '../tokens/body.js';

/** Made on import, before an app can change the global defaults. It is only ever read. */
const PLAIN = /* @__PURE__ */ axios.create();

/** Default headers sit at the top level, under `common` and under each method. */
function withoutAuthorization(headers: Fields): Fields {
  return Object.fromEntries(
    Object.entries(headers)
      .filter(([name]) => name.toLowerCase() !== 'authorization')
      .map(([name, value]) => [
        name,
        isObject(value) && !Array.isArray(value) ? withoutAuthorization(value) : value,
      ]),
  );
}

/** In Node, axios calls an empty POST a form, which a strict server refuses. */
function dropTypeOfNoBody(data: unknown, headers: AxiosRequestHeaders): unknown {
  if (data === undefined) headers.setContentType(false);
  return data;
}

/**
 * An instance that reaches the server as the app's does, but reads replies as plain axios does.
 * It is made for each call, since apps change their defaults as they run.
 */
export function createHttp(
  instance: AxiosInstance,
  signal: AbortSignal,
  withCredentials: boolean,
  onResponse?: (body: unknown) => void,
): AxiosInstance {
  const http = axios.create();
  const { transformRequest = [], transformResponse = [] } = PLAIN.defaults;
  const notice = (data: unknown): unknown => {
    onResponse?.(data);
    return data;
  };
  Object.assign(http.defaults, instance.defaults, withCredentials && { withCredentials }, {
    headers: withoutAuthorization(instance.defaults.headers),
    transformRequest: [transformRequest, dropTypeOfNoBody].flat(),
    transformResponse: [transformResponse, notice].flat(),
    validateStatus: (status: number) => status >= 200 && status < 300,
    // The auth server's URLs come from the app's own code, and may be on another origin.
    allowAbsoluteUrls: true,
    maxContentLength: MAX_BODY_BYTES,
    // Cutting the call short could lose a rotated token, so only `signal` ends it.
    signal,
    timeout: 0,
    cancelToken: undefined,
    auth: undefined,
    responseType: undefined,
  });
  return http;
}
