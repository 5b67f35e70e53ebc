/* Puts changed cookies on a request or a response. */
import { stringifySetCookie } from 'cookie';
import { attempt } from '../platform/browser.js';
import type { SetCookie } from './cookies.js';

export const NO_STORE = 'private, no-store';
/** A CDN obeys these before `Cache-Control`. */
const CDN_HEADER = /(cdn-cache|surrogate)-control$/;

export function forbidCaching(headers: Headers): void {
  for (const name of [...headers.keys()]) if (CDN_HEADER.test(name)) headers.delete(name);
  // Without it, a server in front would compress a stream of events, and so hold it back.
  const forbidsTransform = /no-transform/i.test(headers.get('cache-control') ?? '');
  headers.set('cache-control', forbidsTransform ? `${NO_STORE}, no-transform` : NO_STORE);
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
export function requestWith(request: Request, cookies: SetCookie[]): Request {
  const changes = new Map(cookies.map(([name, value]) => [name, value]));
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

/**
 * Works on a copy: a redirect's headers are immutable, and an app may reuse one response. It gives
 * nothing for one that cannot be copied, such as `Response.error()`.
 *
 * @param isByUser A login or a logout. It outranks the cookie that a subrequest's refresh has set.
 */
export function responseWith(
  response: Response,
  cookies: SetCookie[],
  key: string,
  isByUser: boolean,
): Response | undefined {
  const copy = attempt(() => new Response(response.body, response));
  if (!copy) return undefined;
  const { headers } = copy;
  const lines = headers.getSetCookie();
  const isOurs = (line: string): boolean =>
    line.startsWith(key) && /^(\.\d+|\.ended)?=/.test(line.slice(key.length));
  // Otherwise a route inside this one, such as the logout, has set the cookie later than this did.
  if (isByUser || !lines.some((line) => line.startsWith(`${key}=`))) {
    const added = cookies.map((cookie) => stringifySetCookie(...cookie));
    headers.delete('set-cookie');
    for (const line of [...lines.filter((line) => !isByUser || !isOurs(line)), ...added]) {
      headers.append('set-cookie', line);
    }
  }
  forbidCaching(headers);
  return copy;
}
