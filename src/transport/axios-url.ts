import type { AxiosInstance } from 'axios';
import { pageUrl, parseUrl } from '../platform/url.js';
import type { Config } from './axios-config.js';

/** What axios takes for an absolute URL. */
const ABSOLUTE = /^([a-z][a-z\d+.-]*:)?\/\//i;

/** The start of a URL, if nothing after it can change the origin. */
const FIXES_ORIGIN = /^https?:\/\/[\w.:-]+\/|^\/\w/;

/** Joins `baseURL` and `url` as axios does. `getUri` would cost as much as the request itself. */
export function fullPath(instance: AxiosInstance, config: Config): string {
  const { baseURL } = config;
  const url = String(config.url ?? '');
  if (!baseURL) return url;
  if (ABSOLUTE.test(url)) {
    // Only axios knows whether its version honours this option.
    return config.allowAbsoluteUrls === false ? instance.getUri(config) : url;
  }
  return url ? `${baseURL.replace(/\/+$/, '')}/${url.replace(/^\/+/, '')}` : baseURL;
}

/**
 * Makes a function that gives a URL on a request's origin. Most requests start as the one before
 * did, and then nothing is parsed, unless the request's own path is needed.
 */
export function createLocator(
  instance: AxiosInstance,
  needsPath: boolean,
): (config: Config) => URL | undefined {
  let known: { text: string; start: string; page: string; site: URL | undefined } | undefined;
  return (config) => {
    const { baseURL, url = '' } = config;
    // A path that is joined to the `baseURL` cannot change its origin.
    const text = baseURL && !String(url).includes('//') ? baseURL : fullPath(instance, config);
    const page = pageUrl();
    if (known?.page === page && (text === known.text || text.startsWith(known.start))) {
      return known.site;
    }
    const start = !needsPath && FIXES_ORIGIN.exec(`${text}/`)?.[0];
    if (!start) return parseUrl(fullPath(instance, config));
    known = { text, start, page, site: parseUrl(start) };
    return known.site;
  };
}
