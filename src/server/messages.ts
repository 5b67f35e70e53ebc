/* Puts changed cookies on a request or a response. */
import { stringifySetCookie } from 'cookie';
import type { ServerSettings } from './options.js';
import type { CookieChanges } from './session-cookie.js';
import type { ServerCookieAttributes } from './types.js';

export const NO_STORE = 'private, no-store';
/** A CDN obeys these before `Cache-Control`. */
const CDN_HEADER = /(cdn-cache|surrogate)-control$/;

export function attributesFor(
  value: string,
  { attributes }: ServerSettings,
): ServerCookieAttributes {
  return { ...attributes, httpOnly: true, ...(!value && { maxAge: 0 }) };
}

/** Touches the body only when it is read, since a framework may go on with the original request. */
function lendBody(body: ReadableStream<Uint8Array>): ReadableStream<Uint8Array> {
  let reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  const source: UnderlyingDefaultSource<Uint8Array> = {
    async pull(controller) {
      const { done, value } = await (reader ??= body.getReader()).read();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: (reason) => reader?.cancel(reason),
  };
  return new ReadableStream(source, { highWaterMark: 0 });
}

/** The app's other cookies stay as they are, byte for byte. */
export function requestWith(request: Request, changes: CookieChanges): Request {
  const { url, method, signal, body } = request;
  const headers = new Headers(request.headers);
  const kept = (headers.get('cookie') ?? '')
    .split(/;\s*/)
    .filter((pair) => !changes.has(pair.split('=')[0]!));
  const added = [...changes].map(([name, value]) => value && `${name}=${value}`);
  headers.set('cookie', [...kept, ...added].filter(Boolean).join('; '));
  const init = { method, headers, signal, body: body && lendBody(body), duplex: 'half' };
  return new Request(url, init);
}

/** Works on a copy: a redirect's headers are immutable, and an app may reuse one response. */
export function responseWith(
  response: Response,
  changes: CookieChanges,
  settings: ServerSettings,
): Response {
  const copy = new Response(response.body, response);
  const { headers } = copy;
  // A route inside this one, such as the logout, has set the cookie later than this did.
  if (!headers.getSetCookie().some((line) => line.startsWith(`${settings.key}=`))) {
    for (const [name, value] of changes) {
      headers.append('set-cookie', stringifySetCookie(name, value, attributesFor(value, settings)));
    }
  }
  for (const name of [...headers.keys()]) if (CDN_HEADER.test(name)) headers.delete(name);
  headers.set('cache-control', NO_STORE);
  return copy;
}
