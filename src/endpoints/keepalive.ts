import type { AxiosAdapter, InternalAxiosRequestConfig } from 'axios';
import { axios, getAdapter } from '../platform/axios.js';
import { attempt, inRealBrowser } from '../platform/browser.js';
import { fieldsOf, isString } from '../platform/guards.js';

/**
 * Before 1.12 the fetch adapter cannot stand in for XHR. It hides where a redirect led, drops
 * `skipAuth` in early versions, and at first sent no cookie to another origin.
 */
const FIRST_MINOR = 12;
/** A call that fails so soon was refused by the browser, and has spent nothing. */
const UNSENT_MS = 100;

/** Firefox sends a `keepalive` call past the page's service worker, so msw would never see it. */
function isUnderMsw(): boolean | undefined {
  return attempt(() => navigator.serviceWorker.controller?.scriptURL.includes('mockServiceWorker'));
}

/**
 * Makes an adapter whose call outlives its page, as it is sent with `fetch` in place of XHR. It gives
 * none for an adapter that the app chose, an older axios, or a mock.
 */
export function keepAlive(
  config: InternalAxiosRequestConfig,
  isRefresh: boolean,
): AxiosAdapter | undefined {
  const adapters = [config.adapter].flat();
  // A revocation has no reply to keep, and its page may be gone before the worker has woken.
  const skipsWorker = !isRefresh && 'isWorkerAdapter' in Object(config.adapter);
  const isOurs = skipsWorker || (adapters.includes('fetch') && adapters.every(isString));
  const isOld = Number(axios.VERSION.split('.')[1]) < FIRST_MINOR;
  if (!isOurs || isOld || !inRealBrowser() || isUnderMsw()) return undefined;
  Object.assign(config, {
    adapter: 'fetch',
    // To XHR, `false` still means the page's own cookies.
    withCredentials: config.withCredentials || undefined,
    // It would make a stream of the body, which `keepalive` forbids.
    onUploadProgress: undefined,
  });
  // Newer axios adds its own, which some browsers send, and CORS then refuses.
  config.headers.set('User-Agent', false, false);
  const adapter = getAdapter(config);

  return (call) => {
    const sentAt = performance.now();
    // An app may have made `createAuthFetch` the global one, where this call would wait for itself.
    const send = (keepalive: boolean): ReturnType<AxiosAdapter> => {
      const fetchOptions: object = { ...call.fetchOptions, keepalive, skipAuth: true };
      return adapter({ ...call, fetchOptions });
    };
    // All the bodies that a page keeps alive share 64 KB, which a beacon may have used up.
    return send(true).catch((error: unknown) => {
      const mayResend = !!call.data && (!isRefresh || performance.now() - sentAt < UNSENT_MS);
      if (mayResend && fieldsOf(error).code === 'ERR_NETWORK') return send(false);
      throw error;
    });
  };
}
