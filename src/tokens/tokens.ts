import { fieldsOf, isNumber, isObject, isString } from '../platform/guards.js';
import type { AuthClientOptions } from '../types.js';
import { describeBody } from './describe.js';
import { firstNamed, readMoment, readNumber, readText, valuesNamed } from './fields.js';
import { mapReply, storableUser } from './mapping.js';
import { isOk, type Reply } from './reply.js';

/** What a reply says. */
export interface Tokens {
  accessToken?: string;
  refreshToken?: string;
  lifetimeMs?: number;
  /** On the server's clock. */
  expiresAt?: number;
  /** On this device's clock. 0 if the reply says that there is none, or names an absurd one. */
  sessionExpiresAt?: number;
  user?: unknown;
  idToken?: string;
  /** In lower case. */
  tokenType?: string;
}

/** Why a reply will not do. */
export interface Problem {
  /** It has no access token, has one that cannot be used, or reports a failure inside a 2xx. */
  kind: 'missing' | 'unusable' | 'failure';
  /** A sentence with none of the reply's values. */
  message: string;
  /** That of the failure. 200 if the body names none. */
  status?: number;
  /** What `readReply` threw. */
  thrown?: [unknown];
}

export interface Reading {
  /** Even beside a problem there may be a new refresh token, which must not be lost. */
  tokens: Tokens;
  problem?: Problem;
  /** `readReply` gave a user that cannot be stored. */
  hasUnfitUser?: boolean;
  hasUnfitIdToken?: boolean;
}

/** A token that belongs in an HttpOnly cookie is not looked for. */
export interface Wanted {
  holdsAccessToken: boolean;
  holdsRefreshToken: boolean;
}

export type Credentials = Pick<Tokens, 'accessToken' | 'refreshToken'>;

export const MAX_TOKEN_LENGTH = 64 * 1024;
const MAX_SESSION_SECONDS = 10 * 366 * 24 * 3600;
const WRAPPERS = ['data', 'session', 'tokens', 'result', 'authenticationresult'];
const ACCESS_NAMES = ['newaccesstoken', 'accesstoken', 'access', 'accessjwt', 'jwt', 'token'];
const REFRESH_NAMES = ['newrefreshtoken', 'refreshtoken', 'refresh', 'refreshjwt'];

export function readAccessToken(value: unknown): string | undefined {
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
  return status ?? (valuesNamed([body], ['success', 'ok']).includes(false) ? 200 : undefined);
}

function isNestedOrNumber(value: unknown): boolean {
  return isNumber(value) || Object.keys(fieldsOf(value)).length > 0;
}

export function fitsHeader(token: string): boolean {
  return /^[ -~]+$/.test(token);
}

/** When the access token expires, by the first of these levels that says. */
function findExpiry(levels: unknown[], tokenLevel: unknown): Tokens {
  const seconds = firstNamed(levels, ['expiresin', 'accesstokenexpiresin'], readNumber);
  return {
    lifetimeMs:
      seconds === undefined ? firstNamed(levels, ['expiresinms'], readNumber) : seconds * 1000,
    expiresAt:
      firstNamed(levels, ['expiresat', 'expireson'], readMoment) ??
      firstNamed([tokenLevel], ['expires'], readMoment),
  };
}

function findSessionExpiry(mapped: unknown, levels: unknown[]): number | undefined {
  const seconds =
    firstNamed([mapped], ['sessionexpiresin'], readNumber) ??
    firstNamed(levels, ['refreshexpiresin', 'refreshtokenexpiresin'], readNumber);
  if (seconds === undefined) return undefined;
  return seconds > 0 && seconds < MAX_SESSION_SECONDS ? Date.now() + seconds * 1000 : 0;
}

function withProblem(
  what: string,
  tokens: Tokens = {},
  details?: Omit<Partial<Problem>, 'message'>,
): Reading {
  return { tokens, problem: { kind: 'unusable', message: `The reply has ${what}.`, ...details } };
}

/** Finds the tokens in a reply, or says why it will not do. It warns nobody. */
export function findTokens(
  reply: Reply,
  { holdsAccessToken, holdsRefreshToken }: Wanted,
  readReply?: AuthClientOptions['readReply'],
): Reading {
  if (!isOk(reply.status)) return withProblem(`status ${reply.status}`);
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
  const refreshToken = holdsRefreshToken
    ? (firstNamed([mapped, tokenLevel, ...outer], REFRESH_NAMES, readText) ??
      firstNamed(valuesNamed(outer, ['refresh']), ['token'], readText))
    : undefined;

  const tooLong = 'a token over 64 KB';
  if (refreshToken && refreshToken.length > MAX_TOKEN_LENGTH) return withProblem(tooLong);
  const status = accessToken ? undefined : failureIn(body);
  if (status) {
    const what = status === 200 ? 'success: false' : `status ${status}`;
    return withProblem(`${what} in its body`, { refreshToken }, { kind: 'failure', status });
  }
  if (thrown) return withProblem('a body on which readReply threw', { refreshToken }, { thrown });

  const user = storableUser(mapped.user) ?? undefined;
  const idText = readText(mapped.idToken);
  const idToken = idText && idText.length <= MAX_TOKEN_LENGTH ? idText : undefined;
  const unfit = {
    hasUnfitUser: !!mapped.user && !user,
    hasUnfitIdToken: !!mapped.idToken && !idToken,
  };
  const ofSession = { user, idToken, sessionExpiresAt: findSessionExpiry(mapped, outer) };
  // An expiry in some other wrapper may be that of a plan or a cart.
  const isExpiryMapped = (mapped.expiresIn ?? mapped.expiresAt) != null;
  const details = {
    ...findExpiry(isExpiryMapped ? [mapped] : tokenLevel ? [tokenLevel, body] : outer, tokenLevel),
    ...ofSession,
    tokenType: firstNamed(outer, ['tokentype'], readText)?.toLowerCase(),
  };
  if (!holdsAccessToken) return { tokens: details, ...unfit };

  if (!accessToken) {
    const what = `no access token, but ${describeBody(body, wrapped)}`;
    return { ...withProblem(what, { refreshToken, ...ofSession }, { kind: 'missing' }), ...unfit };
  }
  if (accessToken.length > MAX_TOKEN_LENGTH) return withProblem(tooLong, { refreshToken });
  if (!fitsHeader(accessToken)) {
    return withProblem('a token with a character that cannot go into a header', { refreshToken });
  }
  // Passing one over would have the old one, which may be spent, presented again.
  const isPassedOver = valuesNamed([tokenLevel], ['refreshtoken']).some(isNestedOrNumber);
  if (holdsRefreshToken && !refreshToken && isPassedOver) {
    return withProblem('a refreshToken that is no string');
  }
  return { tokens: { accessToken, refreshToken, ...details }, ...unfit };
}
