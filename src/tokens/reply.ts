import {
  fieldsOf,
  hasMethods,
  isNumber,
  isObject,
  isPromise,
  isString,
} from '../platform/guards.js';
import type { MaybePromise, ResponseView } from '../types.js';
import {
  isFetchResponse,
  MAX_BODY_BYTES,
  readBody,
  readResponse,
  TOO_LARGE,
  Unreadable,
} from './body.js';

/** A login's or a refresh's answer, whatever carried it. */
export interface Reply {
  /** 200 where the app handed over a body alone. */
  status: number;
  headers: ResponseView['headers'];
  body: unknown;
  /** The app's own string, which may be an opaque token. */
  text?: string;
}

/** Gives fetch's way of reading headers to axios's, which may be a plain object. */
export function viewHeaders(headers: unknown): ResponseView['headers'] {
  return {
    get(name) {
      const found = Object.entries(fieldsOf(headers)).find(
        ([key, value]) => value != null && key.toLowerCase() === name.toLowerCase(),
      );
      return found ? [found[1]].flat().join(', ') : null;
    },
  };
}

export function isOk(status: number): boolean {
  return status >= 200 && status < 300;
}

export function isResponse(value: unknown): boolean {
  return isObject(value) && isNumber(value.status) && 'headers' in value;
}

function isTooLarge(data: unknown): boolean {
  try {
    return (isString(data) ? data : JSON.stringify(data)).length > MAX_BODY_BYTES;
  } catch {
    return false; // nothing at all, or an SDK's object with cycles
  }
}

async function openFetchResponse(response: Response): Promise<Reply> {
  const body = response.bodyUsed
    ? new Unreadable('a Response that was already read')
    : await readResponse(response.clone());
  return { status: response.status, headers: response.headers, body };
}

/**
 * Opens an axios response, a fetch `Response`, a parsed body or a string. It is sync where it can
 * be, so that a login takes effect before the app's next line.
 */
export function openReply(reply: unknown): MaybePromise<Reply> {
  if (isPromise(reply)) return reply.then(openReply);
  if (isFetchResponse(reply)) return openFetchResponse(reply);

  const { status, headers, data } = isResponse(reply) ? fieldsOf(reply) : { data: reply };
  const open = (body: unknown): Reply => ({
    status: isNumber(status) ? status : 200,
    headers: viewHeaders(headers),
    body,
    text: isString(reply) && !(body instanceof Unreadable) ? reply : undefined,
  });
  // Bytes are measured as they are read.
  const isBytes = hasMethods(data, 'subarray');
  const body = !isBytes && isTooLarge(data) ? new Unreadable(TOO_LARGE) : readBody(data);
  return isPromise(body) ? body.then(open) : open(body);
}
