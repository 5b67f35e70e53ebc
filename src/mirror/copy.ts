import { authError, safeCause } from '../errors.js';
import type { Report } from '../events.js';
import { isObject, isPromise, isString } from '../platform/guards.js';
import { within } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import { readText } from '../tokens/fields.js';
import {
  fitsHeader,
  MAX_TOKEN_LENGTH,
  readAccessToken,
  type Credentials,
} from '../tokens/tokens.js';
import type { MaybePromise } from '../types.js';
import { andThen, orElse } from '../platform/steps.js';

const PATIENCE_MS = 3000;

type StoredText = string | null | undefined;

/** The app's own helpers. Each may be sync or async. */
export interface MirrorOptions {
  /** Gives the tokens as storage does. A string by itself is an access token. */
  read: () => MaybePromise<{ accessToken?: StoredText; refreshToken?: StoredText } | StoredText>;
  /** Saves the tokens, or removes them for `null`. */
  write: (
    tokens: {
      /** Empty while the session has only a refresh token. */
      accessToken: string;
      refreshToken?: string;
      /** When the access token expires, in epoch milliseconds. */
      expiresAt?: number;
    } | null,
  ) => unknown;
}

/** The app's copy of the tokens, made safe. Neither method throws. */
export interface Copy {
  /** Gives nothing if the copy is blocked or corrupt. */
  read(): MaybePromise<Credentials | undefined>;
  /** With no record, it removes the tokens. Tells whether the app's helper went through. */
  write(record: SessionRecord | undefined): MaybePromise<boolean>;
}

export function isEmpty({ accessToken, refreshToken }: Credentials): boolean {
  return !accessToken && !refreshToken;
}

function tokenIn(value: unknown, read: typeof readText): string | undefined {
  const text = read(value);
  if (!value || (isString(value) && (!text || /^(undefined|null)$/.test(text)))) return undefined;
  // What is left of broken JSON, or an object that was stored as text.
  if (text && fitsHeader(text) && !/^["[{]/.test(text) && text.length <= MAX_TOKEN_LENGTH) {
    return text;
  }
  throw new TypeError();
}

function tokensIn(value: unknown): Credentials {
  const { accessToken, refreshToken } = isObject(value)
    ? value
    : { accessToken: value, refreshToken: undefined };
  return {
    accessToken: tokenIn(accessToken, readAccessToken),
    refreshToken: tokenIn(refreshToken, readText),
  };
}

/** A helper that never answers would hold up the store's own reads and writes. */
function inTime<T>(value: MaybePromise<T>): MaybePromise<T> {
  if (!isPromise(value)) return value;
  return within(PATIENCE_MS, value).then((isIn) => {
    if (!isIn) throw Object.assign(new Error(), { name: 'TimeoutError' });
    return value;
  });
}

export function createCopy(helpers: MirrorOptions, report?: Report): Copy {
  /** `onError` is told once, until that helper has worked again. */
  const failing = new Set<'read' | 'write'>();

  function call<T>(
    name: 'read' | 'write',
    work: () => MaybePromise<T>,
    record?: SessionRecord,
  ): MaybePromise<T | undefined> {
    const onSuccess = (value: T): T => (failing.delete(name), value);
    return orElse<T | undefined>(
      () => andThen(inTime(work()), onSuccess),
      (error) => {
        // Without the tokens to blank out, its message is not safe to pass on.
        const cause = safeCause(error, record);
        const message = `The mirror's ${name} failed (${cause.name}). The session goes on in its store.`;
        const failure = authError('ERR_STORE_FAILED', message, record && cause);
        // Later, as the first read fails before the app has its client.
        if (!failing.has(name)) void Promise.resolve(failure).then(report);
        failing.add(name);
        return undefined;
      },
    );
  }

  return {
    read: () => call('read', () => andThen(helpers.read(), tokensIn)),

    write(record) {
      const { accessToken = '', refreshToken, expiresAt } = record ?? {};
      const tokens = record ? { accessToken, refreshToken, expiresAt } : null;
      return andThen(
        call('write', () => andThen(helpers.write(tokens), () => true), record),
        Boolean,
      );
    },
  };
}
