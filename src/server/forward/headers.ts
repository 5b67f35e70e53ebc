/* Which headers pass between the browser and the API. */
import type { AxiosInstance, AxiosResponse } from 'axios';

/** Matches a whole name. Each pattern may list several. */
const anyOf = (...patterns: string[]): RegExp => new RegExp(`^(?:${patterns.join('|')})$`);

/** RFC 9110, section 7.6.1. */
const HOP_BY_HOP = /^(connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade)$/;

const NOT_TO_API = /* @__PURE__ */ anyOf(
  // The browser's credentials, and what it says of this server and this hop.
  'cookie|authorization|dpop|host|origin|expect|accept-encoding|content-length|sec-.*',
  // What a proxy says of the browser, or the browser could claim as a proxy.
  'forwarded|x-(original-)?forwarded-.*|x-(original|rewrite)-url|cdn-loop',
  'x-real-ip|(true-|x-|x-cluster-)?client-ip',
  // What a platform tells this server. Some are credentials, and some it refuses from outside.
  '(cf|fastly|akamai|fly|x-vercel|x-nf)-.*|do-connecting-ip', // x-nf is Netlify, do DigitalOcean
  '(x-amzn|x-amz-cf|cloudfront)-.*', // AWS
  '(x-azure|x-arr|x-appservice|x-ms-token)-.*|x-ms-client-principal.*', // Azure
  '(x-goog-iap|x-goog-authenticated-user|x-appengine)-.*|x-serverless-authorization', // Google
  '(x-envoy|x-auth-request|x-middleware)-.*', // Envoy, OAuth2 Proxy and Next.js
);

const NOT_TO_BROWSER = /* @__PURE__ */ anyOf(
  // What would speak for this server's origin.
  'set-cookie2?|authorization|access-control-.*|alt-svc|clear-site-data|nel',
  'strict-transport-security|service-worker-allowed',
  // What nginx, Apache or Next.js would take for this server's order.
  'x-accel-.*|x-sendfile|x-middleware-.*',
);

function endToEnd(entries: [string, string][]): [string, string][] {
  const connection = entries.find(([name]) => name === 'connection')?.[1] ?? '';
  const named = connection.toLowerCase().split(/\s*,\s*/);
  return entries.filter(([name]) => !HOP_BY_HOP.test(name) && !named.includes(name));
}

/** PHP, Python and Ruby servers may read `x_tenant` as `x-tenant`. */
const asApiReads = (name: string): string => name.toLowerCase().replaceAll('_', '-');

/** The app's default headers, such as an API key or a tenant, are not the browser's to replace. */
export function headersForApi(
  { headers, method }: Request,
  { headers: defaults }: AxiosInstance['defaults'],
): Record<string, string | false> {
  const own = { ...defaults, ...defaults.common, ...(defaults[method.toLowerCase()] as object) };
  const fixed = Object.keys(own).map(asApiReads);
  const mayPass = (name: string): boolean =>
    name === 'accept' ||
    name === 'content-type' ||
    !(NOT_TO_API.test(name) || fixed.includes(name));
  const passed = endToEnd([...headers]).filter(([name]) => mayPass(asApiReads(name)));
  // A range and a length count the encoded bytes, and the browser gets the decoded ones.
  const countsBytes = method === 'HEAD' || headers.has('range');
  return {
    'content-type': false,
    ...Object.fromEntries(passed),
    ...(countsBytes && { 'accept-encoding': 'identity' }),
  };
}

/** @param tokens A header that holds one of these is dropped. */
export function headersForBrowser(response: AxiosResponse, tokens: string[]): Headers {
  const entries = Object.entries(response.headers).map(([name, value]): [string, string] => [
    name.toLowerCase(),
    [value].flat().join(', '),
  ]);
  return new Headers(
    endToEnd(entries).filter(
      ([name, value]) =>
        !NOT_TO_BROWSER.test(name) && !tokens.some((token) => value.includes(token)),
    ),
  );
}
