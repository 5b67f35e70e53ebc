import { authError } from '../errors.js';
import { fieldsOf, isNumber, isObject, isString } from '../platform/guards.js';
import type { Settings } from '../settings.js';
import { describeBody, pathOfRefreshToken } from './describe.js';
import { firstNamed, readText, valuesNamed } from './fields.js';
import { mapReply, storableUser } from './mapping.js';
import { isOk, type Reply } from './reply.js';
import { readMoment, readNumber } from './times.js';

/** What a reply says. */
export interface Tokens {
  accessToken?: string;
  refreshToken?: string;
  lifetimeMs?: number;
  /** On the server's clock. */
  expiresAt?: number;
  user?: unknown;
  /** In lower case, and only with the `dpop` option. */
  tokenType?: string;
  /** Why the reply will not do, in a sentence with none of its values. */
  complaint?: string;
  /** A token came and cannot be used, or the status is no 2xx. */
  isUnusable?: boolean;
  /** The status of a failure that is reported inside a 2xx. 200 if the body names none. */
  failedWith?: number;
}

export type Credentials = Pick<Tokens, 'accessToken' | 'refreshToken'>;

export const MAX_TOKEN_LENGTH = 64 * 1024;
const WRAPPERS = ['data', 'session', 'tokens', 'result', 'authenticationresult'];
const ACCESS_NAMES = ['newaccesstoken', 'accesstoken', 'access', 'accessjwt', 'jwt', 'token'];
const REFRESH_NAMES = ['newrefreshtoken', 'refreshtoken', 'refresh', 'refreshjwt'];

function readAccessToken(value: unknown): string | undefined {
  return readText(readText(value)?.replace(/^bearer(\s|$)/i, ''));
}

/** Unlike a role, a real token is long and has a digit or a dot. */
function looksLikeToken(text: string | undefined): boolean {
  return /^(?=.*[\d.])\S{16,}$/.test(text ?? '');
}

/** A field called `access` may hold a role, as in `{ token, access: 'admin' }`. */
function findAccessToken(levels: unknown[]): string | undefined {
  const candidates = valuesNamed(levels, ACCESS_NAMES).map(readAccessToken);
  const best = candidates.find(Boolean);
  const mayBeRole = best === firstNamed(levels, ['access'], readAccessToken);
  return (mayBeRole && candidates.find(looksLikeToken)) || best;
}

/** A body's bare text must be a JWT, or "OK" would pass. The app's own string may be opaque. */
function bareToken({ body, text }: Reply): string | undefined {
  const token = readAccessToken(isString(body) ? body : text) ?? '';
  const shape = text ? /^(?![^&]*&|error=)[^ <{[]+$/i : /^e[wy][\w=-]+\.[\w=-]+\.[\w=-]*$/;
  return shape.test(token) ? token : undefined;
}

/** Some servers answer everything with status 200, and put the real status in the body. */
export function failureIn(body: unknown): number | undefined {
  const status = valuesNamed([body], ['code', 'status', 'statuscode'])
    .map((value) => readNumber(value) ?? 0)
    .find((status) => status >= 400 && status < 600);
  return status ?? (valuesNamed([body], ['success']).includes(false) ? 200 : undefined);
}

function isNestedOrNumber(value: unknown): boolean {
  return isNumber(value) || Object.keys(fieldsOf(value)).length > 0;
}

export function fitsHeader(token: string): boolean {
  return /^[ -~]+$/.test(token);
}

function unusable(what: string, refreshToken?: string): Tokens {
  return { refreshToken, complaint: `The reply has ${what}.`, isUnusable: true };
}

/** Finds the tokens in a reply, leaving out those that belong in HttpOnly cookies. */
export function readTokens(
  reply: Reply,
  { httpOnly, dpop, warn, report }: Settings,
  readReply?: Settings['readReply'],
): Tokens {
  if (!isOk(reply.status)) return unusable(`status ${reply.status}`);
  const { body } = reply;
  const { mapped, thrown } = mapReply(reply, readReply);
  const wrapped = valuesNamed([body], WRAPPERS).filter(isObject);
  const outer = [body, ...wrapped];
  // A token may be an object of its own, as in `{ access: { token, expires } }`.
  const levels = [...outer, ...valuesNamed(outer, ACCESS_NAMES)];
  const accessToken = findAccessToken([mapped]) ?? findAccessToken(levels) ?? bareToken(reply);
  const tokenLevel = levels.find(
    (level) => accessToken && findAccessToken([level]) === accessToken,
  );
  const refreshToken = httpOnly
    ? undefined
    : (firstNamed([mapped, tokenLevel, ...outer], REFRESH_NAMES, readText) ??
      firstNamed(valuesNamed(outer, ['refresh']), ['token'], readText));

  const tooLong = 'a token over 64 KB';
  if (refreshToken && refreshToken.length > MAX_TOKEN_LENGTH) return unusable(tooLong);
  const failedWith = accessToken ? undefined : failureIn(body);
  if (failedWith) {
    const what = failedWith === 200 ? 'success: false' : `status ${failedWith}`;
    return { refreshToken, failedWith, complaint: `The reply has ${what} in its body.` };
  }

  if (thrown) {
    console.error(...thrown);
    return unusable('a body on which readReply threw', refreshToken);
  }

  const user = storableUser(mapped.user) ?? undefined;
  if (mapped.user && !user) {
    const message = "readReply's user was not kept: it must be JSON of 16 KB at most.";
    warn('user', message);
    report(authError('ERR_STORE_FAILED', message));
  }
  const tokenType = firstNamed(outer, ['tokentype'], readText)?.toLowerCase();
  if (tokenType === 'dpop' && !dpop) {
    warn('dpop', 'the token_type is DPoP, so set the dpop option.');
  }

  // An expiry in some other wrapper may be that of a plan or a cart.
  const expiryLevels =
    (mapped.expiresIn ?? mapped.expiresAt) != null
      ? [mapped]
      : tokenLevel
        ? [tokenLevel, body]
        : outer;
  const seconds = firstNamed(expiryLevels, ['expiresin', 'accesstokenexpiresin'], readNumber);
  const details = {
    user,
    tokenType: dpop && tokenType,
    lifetimeMs:
      seconds === undefined
        ? firstNamed(expiryLevels, ['expiresinms'], readNumber)
        : seconds * 1000,
    expiresAt:
      firstNamed(expiryLevels, ['expiresat', 'expireson'], readMoment) ??
      firstNamed([tokenLevel], ['expires'], readMoment),
  };
  if (httpOnly === 'both') return details;

  if (!accessToken) {
    const complaint = `The reply has no access token, but ${describeBody(body, wrapped)}.`;
    return { refreshToken, user, complaint };
  }
  if (accessToken.length > MAX_TOKEN_LENGTH) return unusable(tooLong, refreshToken);
  if (!fitsHeader(accessToken)) {
    return unusable('a token with a character that cannot go into a header', refreshToken);
  }
  // Passing one over would have the old one, which may be spent, presented again.
  if (!httpOnly && !refreshToken) {
    if (valuesNamed([tokenLevel], ['refreshtoken']).some(isNestedOrNumber)) {
      return unusable('a refreshToken that is no string');
    }
    const path = pathOfRefreshToken(body);
    if (path) warn('unread', `the reply's ${path} was not read. Map it to { refreshToken }.`);
  }
  return { accessToken, refreshToken, ...details };
}
