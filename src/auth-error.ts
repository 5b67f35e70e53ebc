/* The server entry takes this file from the main one (tsup.config.ts), so an app has one class. */
import type {
  AxiosError as AxiosErrorClass,
  AxiosResponse,
  InternalAxiosRequestConfig,
} from 'axios';
import { fromAxios } from './platform/axios.js';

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
  /** The store failed. A session that is open goes on in memory. */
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
