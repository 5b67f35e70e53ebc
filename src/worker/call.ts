import type { InternalAxiosRequestConfig } from 'axios';
import { axios } from '../platform/axios.js';
import { attempt } from '../platform/browser.js';
import { fieldsOf, isFunction, isString } from '../platform/guards.js';
import type { Call } from './protocol.js';

export function absoluteUrl(url: string | URL): URL {
  return new URL(url, globalThis.document?.baseURI ?? location.href);
}

function readCookie(name: string): string | undefined {
  const pairs = attempt(() => document.cookie.split('; ')) ?? [];
  const value = pairs.find((pair) => pair.startsWith(`${name}=`))?.slice(name.length + 1);
  try {
    return value && decodeURIComponent(value);
  } catch {
    return value;
  }
}

function xsrfToken(config: InternalAxiosRequestConfig, url: URL): string | undefined {
  const { withXSRFToken, xsrfCookieName } = config;
  const asked = typeof withXSRFToken === 'function' ? withXSRFToken(config) : withXSRFToken;
  const isWanted = asked ?? url.origin === location.origin;
  return isWanted === true && xsrfCookieName ? readCookie(xsrfCookieName) : undefined;
}

/** Only text goes to the worker and back. */
export function isTextCall({ data, responseType }: InternalAxiosRequestConfig): boolean {
  return isString(data ?? '') && ['json', 'text'].includes(responseType ?? 'json');
}

/** The request that axios's own adapters would make of this config. */
export function callOf(config: InternalAxiosRequestConfig): Call {
  const { auth, xsrfHeaderName } = config;
  // `axios.getUri` would mix the global defaults in.
  const url = absoluteUrl(new axios.Axios({}).getUri(config));
  const method = (config.method ?? 'get').toUpperCase();
  const hasBody = isString(config.data) && !['GET', 'HEAD'].includes(method);

  const headers = new axios.AxiosHeaders(config.headers);
  if (!hasBody) headers.delete('Content-Type');
  if (auth) {
    const bytes = new TextEncoder().encode(`${auth.username ?? ''}:${auth.password ?? ''}`);
    headers.set('Authorization', `Basic ${btoa(String.fromCharCode(...bytes))}`);
  }
  const xsrf = xsrfToken(config, url);
  if (xsrf && xsrfHeaderName) headers.set(xsrfHeaderName, xsrf);

  // The client names the secret. A guess from the body could take a client id for one, and the
  // next user would then get the last one's reply.
  const { getRefreshSecret, authAudience } = fieldsOf(config);
  const secret = isFunction(getRefreshSecret) && getRefreshSecret();
  return {
    url: url.href,
    method,
    headers: { ...headers.toJSON(true) },
    body: hasBody ? (config.data as string) : undefined,
    credentials: config.withCredentials ? 'include' : 'same-origin',
    secret: isString(secret) ? secret : undefined,
    audience: isString(authAudience) ? authAudience : '',
  };
}
