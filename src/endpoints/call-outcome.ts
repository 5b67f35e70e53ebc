import { safeCause } from '../errors.js';
import { fieldsOf, isNumber } from '../platform/guards.js';
import { isFetchResponse, jsonOf } from '../tokens/body.js';
import { isOk, isResponse, openReply, type Reply } from '../tokens/reply.js';
import type { Credentials } from '../tokens/tokens.js';
import type { ResponseView } from '../types.js';

/** What came of a call to the auth server, which may be the app's own function. */
export interface CallOutcome {
  /** The response as it came. */
  raw?: unknown;
  reply?: Reply;
  threw?: boolean;
  error?: unknown;
}

/** Finds the server's reply, whether the call returns it, throws it, or throws an error with it. */
export async function outcomeOf(call: () => unknown): Promise<CallOutcome> {
  try {
    const raw = await call();
    return { raw, reply: await openReply(raw) };
  } catch (error) {
    const raw = isResponse(error) ? error : fieldsOf(error).response;
    if (!isNumber(fieldsOf(raw).status)) return { threw: true, error };
    const response = isFetchResponse(raw) ? raw : { headers: {}, ...fieldsOf(raw) };
    const reply = await Promise.resolve(openReply(response)).catch(() => undefined);
    return { raw, reply, threw: true, error };
  }
}

export function viewOf({ status, headers, body }: Reply, raw: unknown): ResponseView {
  const { method = 'post', url = fieldsOf(raw).url ?? '' } = fieldsOf(fieldsOf(raw).config);
  return {
    status,
    method: String(method).toUpperCase(),
    url: String(url),
    headers,
    json: () => jsonOf(() => body),
  };
}

/** Says what went wrong, in words that hold no token. */
export function explain(
  { reply, threw, error }: CallOutcome,
  credentials: Credentials,
): [reason: string, cause?: Error] {
  const cause = threw ? safeCause(error, credentials) : undefined;
  if (reply && !isOk(reply.status)) return [`status ${reply.status}`, cause];
  const tooLarge = cause?.message.startsWith('maxContentLength');
  return [tooLarge ? 'a reply over 1 MB' : cause?.message || (cause?.name ?? ''), cause];
}
