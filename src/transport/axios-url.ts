import type { AxiosInstance } from 'axios';
import { pageUrl, parseUrl } from '../platform/url.js';
import type { Config } from './axios-config.js';

/** What axios takes for an absolute URL. */
const ABSOLUTE = /^([a-z][a-z\d+.-]*:)?\/\//i;

/** A `baseURL` whose origin no path that is joined to it can change. */
const FIXED_ORIGIN = /^(https?:\/)?\/\w/;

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
 * Makes a function that gives a URL on a request's origin. Most requests are on that of their
 * `baseURL`, which is then parsed only once, unless the request's own path is needed.
 */
export function createLocator(
  instance: AxiosInstance,
  needsPath: boolean,
): (config: Config) => URL | undefined {
  let known: { baseURL: string; page: string; site: URL | undefined } | undefined;
  return (config) => {
    const { baseURL = '', url = '' } = config;
    if (needsPath || !FIXED_ORIGIN.test(baseURL) || ABSOLUTE.test(url)) {
      return parseUrl(fullPath(instance, config));
    }
    const page = pageUrl();
    if (known?.baseURL !== baseURL || known.page !== page) {
      known = { baseURL, page, site: parseUrl(`${baseURL}/`) };
    }
    return known.site;
  };
}
