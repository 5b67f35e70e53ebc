import type {
  AxiosError as AxiosErrorClass,
  AxiosResponse,
  InternalAxiosRequestConfig,
} from 'axios';
import { fromAxios } from './platform/axios.js';
import { fieldsOf, isString } from './platform/guards.js';

/** Stable codes, fit to be translated. */
export type AuthErrorCode =
  /** The server refused the session, which is now over. */
  | 'ERR_SESSION_EXPIRED'
  /** An outage, a timeout, a rate limit or a wrong set-up. The session is kept. */
  | 'ERR_REFRESH_FAILED'
  /** The request's session was logged out or replaced, so it was not sent, or not again. */
  | 'ERR_SESSION_CHANGED'
  /** The token was renewed, but a stream body cannot be sent twice. */
  | 'ERR_BODY_CONSUMED'
  /** A reply held no usable token. */
  | 'ERR_NO_TOKEN'
  /** The store failed, and the session goes on in memory. Only `onError` gets this. */
  | 'ERR_STORE_FAILED'
  /** The server was not told of a logout. Only `onError` gets this. */
  | 'ERR_REVOKE_FAILED';

const AxiosError =
  /* @__PURE__ */ fromAxios((axios) => axios.AxiosError) ??
  (Error as unknown as typeof AxiosErrorClass);

/** Every failure of the client's own. It never holds a token, so it is safe to log. */
export class AuthError extends AxiosError {
  declare code: AuthErrorCode;

  constructor(
    message: string,
    code: AuthErrorCode,
    config?: InternalAxiosRequestConfig,
    request?: unknown,
    response?: AxiosResponse,
  ) {
    super(message, code, config, request, response);
    this.name = 'AuthError';
  }
}

/** Tells an `AuthError`, of a given code if you name one. It works across copies of the package. */
export function isAuthError(error: unknown, code?: AuthErrorCode): error is AuthError {
  const fields = fieldsOf(error);
  return fields.name === 'AuthError' && !!fields.isAxiosError && (!code || fields.code === code);
}

export function authError(
  code: AuthErrorCode,
  message: string,
  cause?: Error,
  config?: InternalAxiosRequestConfig,
  response?: AxiosResponse,
): AuthError {
  return Object.assign(
    new AuthError(message, code, config, undefined, response),
    cause && { cause },
  );
}

export function expiredError(): AuthError {
  return authError('ERR_SESSION_EXPIRED', 'The session is over. Sign in again.');
}

export function changedError(): AuthError {
  return authError('ERR_SESSION_CHANGED', 'The session was logged out or replaced meanwhile.');
}

/** One failed refresh fails many requests, and each needs an error with its own config. */
export function errorForRequest(
  { message, code, cause }: AuthError,
  config?: InternalAxiosRequestConfig,
  response?: AxiosResponse,
): AuthError {
  return authError(code, message, cause, config, response);
}

/**
 * Copies what is safe to log of a thrown error. The error itself is no fit `cause`: one from an
 * HTTP client holds the whole request, and one from `JSON.parse` quotes its input.
 */
export function safeCause(
  error: unknown,
  tokens?: { accessToken?: string; refreshToken?: string },
): Error {
  const { name = 'Error', message = error, code, stack } = fieldsOf(error);
  const scrub = (text: unknown): string =>
    [tokens?.accessToken, tokens?.refreshToken].reduce<string>(
      (rest, token) => (token ? rest.split(token).join('[token]') : rest),
      isString(text) && name !== 'SyntaxError' ? text : '',
    );
  return Object.assign(new Error(scrub(message)), { name, code: scrub(code), stack: scrub(stack) });
}
