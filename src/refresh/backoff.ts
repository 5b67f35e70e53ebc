import { readDate } from '../tokens/times.js';
import type { ResponseView } from '../types.js';

const ATTEMPTS = 3;
const MAX_RETRY_DELAY_MS = 1000;
const MAX_PAUSE_MS = 30_000;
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

/** How long to wait after a failed attempt, counted from 1. `undefined` if it was the last. */
export function retryDelayMs(attempt: number, askedMs = 0): number | undefined {
  if (attempt >= ATTEMPTS || askedMs > MAX_RETRY_DELAY_MS) return undefined;
  return Math.max(askedMs, attempt * (250 + Math.random() * 250));
}

/** How long to start no refresh after so many have failed in a row. */
export function pauseMs(failures: number, askedMs = 0): number {
  return Math.max(askedMs, Math.min(1000 * 2 ** (failures - 1), MAX_PAUSE_MS));
}
