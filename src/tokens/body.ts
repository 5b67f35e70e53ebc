import { fieldsOf, hasMethods, isObject, isString } from '../platform/guards.js';
import { noop } from '../platform/tasks.js';
import type { MaybePromise, ResponseView } from '../types.js';

export const MAX_BODY_BYTES = 1024 * 1024;
/** Each look reads the text from its start, so only so much is looked at. */
const SNIFF_BYTES = 16_384;

/** Stands in for a body that was not read, and says what it was. */
export class Unreadable {
  // A real field would bring a compiler's helper into the bundle.
  declare readonly what: string;

  constructor(what: string) {
    this.what = what;
  }
}

export const TOO_LARGE = 'a body over 1 MB';

/** Reads JSON or a form by its looks, as content types are often wrong. Other text stays text. */
export function parseText(raw: string): unknown {
  const text = raw.trim(); // a byte-order mark counts as white space
  try {
    const value: unknown = JSON.parse(text);
    return isObject(value) || isString(value) ? value : text;
  } catch {
    return /^[\w-]+=[^=\s]\S*$/.test(text) ? Object.fromEntries(new URLSearchParams(text)) : text;
  }
}

/** Content types are often wrong, so a page is known by its looks too. */
export function isPage(body: unknown): boolean {
  return isString(body) && body.startsWith('<');
}

export function isFetchResponse(value: unknown): value is Response {
  return hasMethods(value, 'clone', 'text');
}

/** False once the start of a text shows that it is no form, and not one JSON object or array. */
function mayBeData(start: string): boolean {
  if (!/^\s*[[{]/.test(start)) return /^\s*[\w-]*(=\S*\s*)?$/.test(start);
  // Outside its strings JSON has few characters, and no new value follows a closing bracket.
  const skeleton = start.replace(/\\./g, '').replace(/"[^"]*"?/g, '0');
  return !/[^\s\d[\]{},:.+\-Eaeflnrstu]|[\]}]\s*[^\s,\]}]/.test(skeleton);
}

/**
 * Stops at the limit, so that an endless body is refused as quickly as a long one.
 *
 * @param wantsData It stops at other text too, which the app may be waiting to stream.
 */
async function readStream(
  stream: ReadableStream<Uint8Array>,
  wantsData?: boolean,
): Promise<unknown> {
  const reader = stream.getReader();
  const decoder = new TextDecoder();
  let text = '';
  for (let bytes = 0; bytes <= MAX_BODY_BYTES;) {
    const { done, value } = await reader.read();
    if (done) return parseText(text);
    text += decoder.decode(value, { stream: true });
    if (wantsData && bytes < SNIFF_BYTES && !mayBeData(text)) break;
    bytes += value.length;
  }
  reader.cancel().catch(noop);
  return new Unreadable(TOO_LARGE);
}

/** Consumes a response's body. React Native's responses have no stream. */
export async function readResponse(response: Response, wantsData?: boolean): Promise<unknown> {
  const { body } = response;
  return body && 'getReader' in body
    ? readStream(body, wantsData)
    : parseText(await response.text());
}

/** Parses a body in whatever form an adapter left it. It is sync where it can be. */
export function readBody(data: unknown, wantsData?: boolean): MaybePromise<unknown> {
  if (isString(data)) return parseText(data);
  const isRaw =
    hasMethods(data, 'arrayBuffer') ||
    hasMethods(data, 'getReader') ||
    (hasMethods(data, 'slice') && 'byteLength' in fieldsOf(data));
  return isRaw ? readResponse(new Response(data as BodyInit), wantsData) : data;
}

/** The body as `ResponseView.json()` gives it: an object, or nothing. */
export async function jsonOf(read: () => unknown): Promise<unknown> {
  try {
    const body = await read();
    return isObject(body) && !(body instanceof Unreadable) ? body : undefined;
  } catch {
    return undefined;
  }
}

/** A hook that read such a stream to its end would hold the response back for good. */
export function isEndless(headers: ResponseView['headers']): boolean {
  return /event-stream|ndjson|jsonl|json-seq|multipart/i.test(headers.get('content-type') ?? '');
}
