import { readDate } from '../tokens/times.js';
import type { ResponseView } from '../types.js';

const MAX_RETRY_AFTER_MS = 5 * 60_000;

/** RFC 9110 has two older forms: one with a year of two digits, and one with no time zone. */
function readHttpDate(text: string | null): number | undefined {
  return readDate(
    (text ?? '').replace(/-(\w{3})-(\d\d) /, ' $1 20$2 ').replace(/(\S+) (\d{4})$/, '$2 $1 GMT'),
  );
}

/** Reads `Retry-After`, in seconds or as a date. 0 if it is missing or unreadable. */
export function retryAfterMs(headers: ResponseView['headers']): number {
  const value = headers.get('retry-after') ?? '';
  // A date is on the server's clock, so it is set against the server's own `Date` if possible.
  const now = readHttpDate(headers.get('date')) ?? Date.now();
  const ms = /^\s*\d+(\.\d+)?\s*$/.test(value)
    ? Number(value) * 1000
    : (readHttpDate(value) ?? now) - now;
  return Math.min(Math.max(ms, 0), MAX_RETRY_AFTER_MS);
}
