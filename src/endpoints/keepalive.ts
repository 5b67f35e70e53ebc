import axios, { type InternalAxiosRequestConfig } from 'axios';
import { inRealBrowser } from '../platform/browser.js';
import { isString } from '../platform/guards.js';

/**
 * Before 1.12 the fetch adapter cannot stand in for XHR. It hides where a redirect led, drops
 * `skipAuth` in early versions, and at first sent no cookie to another origin.
 */
const FIRST_MINOR = 12;

/** Firefox sends a `keepalive` call past the page's service worker, so msw would never see it. */
function isUnderMsw(): boolean {
  try {
    return navigator.serviceWorker.controller!.scriptURL.includes('mockServiceWorker');
  } catch {
    // The page has no service worker, or is sandboxed and may not ask.
    return false;
  }
}

/**
 * Lets a call outlive its page, by sending it with `fetch` in place of XHR. It leaves alone an
 * adapter that the app chose, an older axios, and a mock.
 */
export function keepAlive(config: InternalAxiosRequestConfig): void {
  const adapters = [config.adapter].flat();
  if (!inRealBrowser() || !adapters.includes('fetch') || !adapters.every(isString)) return;
  if (Number(axios.VERSION.split('.')[1]) < FIRST_MINOR || isUnderMsw()) return;
  Object.assign(config, {
    adapter: 'fetch',
    // An app may have made `createAuthFetch` the global one, where this call would wait for itself.
    fetchOptions: { ...config.fetchOptions, keepalive: true, skipAuth: true },
    // To XHR, `false` still means the page's own cookies.
    withCredentials: config.withCredentials || undefined,
    // It would make a stream of the body, which `keepalive` forbids.
    onUploadProgress: undefined,
  });
  // Newer axios adds its own, which some browsers send, and CORS then refuses.
  config.headers.set('User-Agent', false, false);
}
