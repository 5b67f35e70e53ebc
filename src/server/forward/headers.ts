/* Which headers pass between the browser and the API. */
import type { AxiosInstance, AxiosResponse } from 'axios';
import { forbidCaching } from '../messages.js';

/** RFC 9110, section 7.6.1. */
const HOP_BY_HOP = /^(connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade)$/;
/** The browser's credentials, and what it says of this server or could claim as a proxy. */
const NOT_TO_API =
  /^(cookie|authorization|dpop|host|origin|expect|accept-encoding|content-length|sec-.*|forwarded|x-forwarded-.*|x-real-ip|x-(original|rewrite)-url)$/;
/** What would speak for this server's origin. The length may be that of an encoded body. */
const NOT_TO_BROWSER =
  /^(set-cookie2?|authorization|content-length|access-control-.*|alt-svc|clear-site-data|strict-transport-security|service-worker-allowed|x-accel-.*)$/;

function endToEnd(entries: [string, string][]): [string, string][] {
  const connection = entries.find(([name]) => name === 'connection')?.[1] ?? '';
  const named = connection.toLowerCase().split(/\s*,\s*/);
  return entries.filter(([name]) => !HOP_BY_HOP.test(name) && !named.includes(name));
}

/** The app's default headers, such as an API key or a tenant, are not the browser's to replace. */
export function headersForApi(
  { headers, method }: Request,
  { headers: defaults }: AxiosInstance['defaults'],
): Record<string, string | false> {
  const own = { ...defaults, ...defaults.common, ...(defaults[method.toLowerCase()] as object) };
  const fixed = Object.keys(own).map((name) => name.toLowerCase());
  const isFixed = (name: string): boolean =>
    fixed.includes(name) && name !== 'accept' && name !== 'content-type';
  const passed = endToEnd([...headers]).filter(
    ([name]) => !NOT_TO_API.test(name) && !isFixed(name),
  );
  return { 'content-type': false, ...Object.fromEntries(passed) };
}

/** @param tokens A header that holds one of these is dropped. */
export function headersForBrowser(response: AxiosResponse, tokens: string[]): Headers {
  const entries = Object.entries(response.headers).map(([name, value]): [string, string] => [
    name.toLowerCase(),
    [value].flat().join(', '),
  ]);
  const headers = new Headers(
    endToEnd(entries).filter(
      ([name, value]) =>
        !NOT_TO_BROWSER.test(name) && !tokens.some((token) => value.includes(token)),
    ),
  );
  forbidCaching(headers);
  // nginx would hold the events back until its buffer is full.
  if (/event-stream|ndjson/i.test(headers.get('content-type') ?? '')) {
    headers.set('x-accel-buffering', 'no');
  }
  return headers;
}
