import type { AxiosAdapter, AxiosResponse } from 'axios';
import { inBrowser } from '../platform/browser.js';
import { fieldsOf, isString } from '../platform/guards.js';
import { originOf, resolveUrl, sourceOf } from '../platform/url.js';

const MAX_REDIRECTS = 20;

/** axios's fetch adapter does not tell where redirects led. This notes it as XHR does. */
export async function fetchNotingUrl(
  request: URL | Request | string,
  init?: object,
): Promise<Response> {
  const response = await fetch(request, init);
  Object.assign(request, { responseURL: response.url });
  // Chromium gives a 204 an empty stream, on which axios's check of the length throws.
  return response.status === 204 ? new Response(null, response) : response;
}

/**
 * Follows a redirect of a call to the auth server only on its own origin, to the API, or up to
 * HTTPS on the same host. A browser follows any by itself: there, only the reply can be refused.
 *
 * The error has `wasServed` if the route has done its work, and only points to a page.
 */
export function guardingRedirects(
  adapter: AxiosAdapter,
  start: URL,
  isApi: (url: URL) => boolean,
): AxiosAdapter {
  let url = start;
  let hops = 0;
  let refusal: Error | undefined;

  function assertAllowed(href: string, wasServed: boolean): void {
    const target = resolveUrl(href);
    const isUpgrade =
      start.protocol + target.protocol === 'http:https:' && target.hostname === start.hostname;
    if (originOf(target) === originOf(start) || isUpgrade || isApi(target)) return;
    const message = `a redirect to ${originOf(target)}, which is not in origins`;
    throw (refusal = Object.assign(new Error(message), { wasServed }));
  }

  return async function send(config): Promise<AxiosResponse> {
    const sending = adapter({
      ...config,
      beforeRedirect(next, ...details) {
        // Older axios does not pass the status on, but only those below 307 change the method.
        const isSameMethod = next.method === config.method?.toUpperCase();
        assertAllowed(String(next.href), !isSameMethod || Number(details[0]?.statusCode) < 307);
        config.beforeRedirect?.(next, ...details);
      },
      // Node's fetch has no such hook, so its redirects are followed below.
      ...(!inBrowser() && { fetchOptions: { ...config.fetchOptions, redirect: 'manual' } }),
    });
    const response = await sending.catch((error) => fieldsOf(error).response);
    if (refusal) throw refusal;

    const { status, headers, request } = fieldsOf(response);
    const source = sourceOf(fieldsOf(request).responseURL);
    if (source && /^https?:/.test(source)) assertAllowed(source, true);

    const { location } = fieldsOf(headers);
    const mayFollow = hops++ < (config.maxRedirects ?? MAX_REDIRECTS);
    if (!isString(location) || !/30[12378]/.test(String(status)) || !mayFollow) return sending;
    const becomesGet = Number(status) < 307;
    url = new URL(location, url);
    assertAllowed(url.href, becomesGet);
    return send({
      ...config,
      ...(becomesGet && { method: 'get', data: undefined }),
      url: url.href,
      params: undefined,
    });
  };
}
