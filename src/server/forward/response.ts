/* Makes the API's response one of this server's origin. */
import type { AxiosResponse } from 'axios';
import { fieldsOf, hasMethods, isStream, isString } from '../../platform/guards.js';
import { forbidCaching } from '../messages.js';
import { toWebStream } from './bodies.js';
import { headersForBrowser } from './headers.js';
import { addressForBrowser, type Mapping } from './target.js';

/** The call that the response answers. */
interface Call {
  method: string;
  mapping: Mapping;
  /** No header may show one of these. */
  tokens: string[];
  stop: () => void;
}

/** HTML, and XML of any kind, such as SVG. Of several types in one header, a browser takes the last. */
const RUNS_SCRIPT = /[/+](html|xml|xsl)\b|multipart\/(x-mixed-replace|related)/i;
const DECODED_BY_FETCH = /^((gzip|x-gzip|deflate|br|zstd)[\s,]*)+$/i;
/** These describe the bytes that the API has sent. */
const OF_ENCODED_BODY = [
  'content-encoding',
  'content-length',
  'content-digest',
  'repr-digest',
  'content-md5',
  'digest',
];

const isNodeStream = (data: unknown): data is { destroy(): void; resume(): void } =>
  hasMethods(data, 'pipe', 'destroy');

/** Whether the adapter has decoded the body, or for a HEAD, would have. */
function wasDecoded({ data, request }: AxiosResponse, headers: Headers): boolean | 'perhaps' {
  const encoding = headers.get('content-encoding');
  // `fetch` leaves that header. axios's http adapter removes it as it decodes.
  if (!isNodeStream(data)) return !isString(data) && DECODED_BY_FETCH.test(encoding ?? '');
  if (encoding !== null) return false;
  const { rawHeaders } = fieldsOf(fieldsOf(request).res);
  // HTTP/2 keeps no raw headers. Its body is the request's own stream, until a decoder or a hook reads it.
  if (!Array.isArray(rawHeaders)) return data === request ? false : 'perhaps';
  return rawHeaders.some(
    (name: string, index) => index % 2 === 0 && /^content-encoding$/i.test(name),
  );
}

function moveAddresses(headers: Headers, mapping: Mapping): void {
  for (const name of ['location', 'content-location']) {
    const address = headers.get(name);
    if (address) headers.set(name, addressForBrowser(address, mapping));
  }
  // A quoted parameter is matched only to be skipped.
  const links = headers
    .get('link')
    ?.replace(/"(?:\\.|[^"\\])*"|<([^<>]*)>/g, (match, address?: string) =>
      address ? `<${addressForBrowser(address, mapping)}>` : match,
    );
  if (links) headers.set('link', links);
}

/** A file that one user has uploaded would otherwise run on the app's origin, as whoever opens it. */
function forbidScripts(headers: Headers): void {
  headers.set('x-content-type-options', 'nosniff');
  // Not on every type, since a browser may refuse to show a PDF in a sandbox.
  const runsScript = RUNS_SCRIPT.test(headers.get('content-type') ?? '');
  if (runsScript && !headers.get('content-security-policy')) {
    headers.set('content-security-policy', 'sandbox');
  }
}

/** Throws if the response cannot be passed on. */
export function responseForBrowser(
  response: AxiosResponse,
  { method, mapping, tokens, stop }: Call,
): Response {
  const { status } = response;
  const data: unknown = response.data;
  const headers = headersForBrowser(response, tokens);
  const decoded = wasDecoded(response, headers);
  if (decoded === true && status === 206) {
    throw new Error('A range of an encoded body is of no use.');
  }
  if (decoded) for (const name of OF_ENCODED_BODY) headers.delete(name);
  moveAddresses(headers, mapping);
  forbidScripts(headers);
  forbidCaching(headers);
  // nginx would hold the events back until its buffer is full.
  if (/event-stream|ndjson/i.test(headers.get('content-type') ?? '')) {
    headers.set('x-accel-buffering', 'no');
  }

  const hasBody = method !== 'HEAD' && ![204, 205, 304].includes(status);
  // An app's own adapter may give text, whose length in bytes only the host knows.
  if (method !== 'HEAD' && !(hasBody && isStream(data))) headers.delete('content-length');
  if (!hasBody) {
    if (isNodeStream(data)) data.resume();
    return new Response(null, { status, headers });
  }
  function cancel(): void {
    if (isNodeStream(data)) data.destroy();
    stop();
  }
  const body = isStream(data)
    ? toWebStream(data as AsyncIterable<Uint8Array>, cancel)
    : (data as BodyInit);
  return new Response(body, { status, headers });
}
