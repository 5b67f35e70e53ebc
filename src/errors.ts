import type { AxiosResponse, InternalAxiosRequestConfig } from 'axios';
import { AuthError, type AuthErrorCode } from './auth-error.js';
import { fieldsOf, isString } from './platform/guards.js';

export { AuthError, type AuthErrorCode };

/** Tells an `AuthError`, of a given code if you name one. It works across copies of the package. */
export function isAuthError<Code extends AuthErrorCode = AuthErrorCode>(
  error: unknown,
  code?: Code,
): error is AuthErrorCode extends Code ? AuthError : AuthError & { code: Code } {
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
  { message, code, cause }: Pick<AuthError, 'message' | 'code' | 'cause'>,
  config?: InternalAxiosRequestConfig,
  response?: AxiosResponse,
): AuthError {
  return authError(code, message, cause, config, response);
}

/** A shorter token is some test's, and would be found in ordinary words. */
const MIN_SECRET_LENGTH = 6;

/**
 * Copies what is safe to log of a thrown error. The error itself is no fit `cause`: one from an
 * HTTP client holds the whole request, and one from `JSON.parse` quotes its input.
 */
export function safeCause(
  error: unknown,
  tokens?: { accessToken?: string; refreshToken?: string; idToken?: string },
): Error {
  const { name = 'Error', message = error, code, stack } = fieldsOf(error);
  const scrub = (text: unknown): string =>
    [tokens?.accessToken, tokens?.refreshToken, tokens?.idToken].reduce<string>(
      (rest, token) =>
        token && token.length >= MIN_SECRET_LENGTH ? rest.split(token).join('[token]') : rest,
      isString(text) && name !== 'SyntaxError' ? text : '',
    );
  return Object.assign(new Error(scrub(message)), { name, code: scrub(code), stack: scrub(stack) });
}
