// Compiled by types.test.ts, and never run.
import axios, { type AxiosError, type AxiosInstance } from 'axios';
import {
  createAuthClient,
  createAuthFetch,
  createCookieStore,
  createMirroredStore,
  createRememberMeStore,
  createStorageStore,
  isAuthError,
  oauth2,
  type AuthClient,
  type AuthError,
  type AuthErrorCode,
  type AuthState,
  type ResponseView,
  type StoredSession,
  type TokenStore,
} from 'axios-auth-client';
import { useAuth } from 'axios-auth-client/react';
import { expectTypeOf } from 'vitest';

interface Claims {
  role: 'admin' | 'user';
}
const api = axios.create();

const auth = createAuthClient<Claims>(api, {
  refresh({ http, refreshToken, signal }) {
    expectTypeOf(http).toEqualTypeOf<AxiosInstance>();
    expectTypeOf(refreshToken).toEqualTypeOf<string | undefined>();
    expectTypeOf(signal).toEqualTypeOf<AbortSignal>();
  },
  shouldRefresh: async (response) => expectTypeOf(response).toEqualTypeOf<ResponseView>(),
  shouldEndSession: () => undefined,
  onSessionEnd: ({ reason }) => expectTypeOf(reason).toEqualTypeOf<'expired' | 'logout'>(),
  origins: ['https://api.example.com'] as const,
});

// Claims flow to every reader of the state, and default to those of a JWT.
expectTypeOf(auth).toEqualTypeOf<AuthClient<Claims>>();
expectTypeOf(auth.restore).returns.resolves.toEqualTypeOf<AuthState<Claims>>();
expectTypeOf(useAuth(auth).claims).toEqualTypeOf<Claims | undefined>();
expectTypeOf(createAuthClient(api, {}).getState().claims?.exp).toEqualTypeOf<number | undefined>();
expectTypeOf(auth.getAccessToken).returns.resolves.toEqualTypeOf<string | undefined>();
expectTypeOf(createAuthFetch(auth)).toEqualTypeOf<typeof fetch>();

declare const error: unknown;
if (isAuthError(error)) expectTypeOf(error.code).toEqualTypeOf<AuthErrorCode>();
export function messageOf(error: unknown): string | undefined {
  if (!isAuthError(error) || isAuthError(error, 'ERR_SESSION_EXPIRED')) return undefined;
  return error.message;
}
declare const either: AuthError | string;
declare const anyCode: AuthErrorCode | undefined;
if (!isAuthError(either)) expectTypeOf(either).toEqualTypeOf<string>();
if (isAuthError(error, anyCode)) expectTypeOf(error).toExtend<AuthError>();
expectTypeOf([error].filter((it) => isAuthError(it))).toEqualTypeOf<AuthError[]>();
expectTypeOf<AuthError>().toExtend<AxiosError>();

createAuthClient(api, { ...oauth2({ tokenUrl: '/token' }), store: createCookieStore() });
createAuthClient(api, {
  shouldRefresh: async ({ json }) => (await json())?.code === 401,
  readReply: (body) => ({ expiresAt: new Date(body.until) }),
});
createStorageStore(localStorage);
createStorageStore({
  getItem: async () => null,
  setItem: async () => {},
  removeItem: async () => {},
});
expectTypeOf<{
  get(): Promise<StoredSession | null>;
  set(session: StoredSession): Promise<void>;
  clear(): void;
}>().toExtend<TokenStore>();
api.get('/me', { skipAuth: true, skipAuthRefresh: false });

// @ts-expect-error The flags are booleans.
api.get('/me', { skipAuth: 'yes' });
// @ts-expect-error There are two modes.
createAuthClient(api, { httpOnly: true });
// @ts-expect-error A misspelt option.
createAuthClient(api, { refreshUrl: '/refresh' });
// @ts-expect-error An unknown code.
isAuthError(error, 'ERR_NETWORK');
// @ts-expect-error The token endpoint is required.
oauth2({ clientId: 'web' });

const helpers = { read: () => localStorage.getItem('token'), write() {} };
expectTypeOf(
  createMirroredStore(createRememberMeStore({ remember: () => true }), helpers),
).toEqualTypeOf<TokenStore>();
createMirroredStore(createCookieStore(), {
  read: async () => ({ accessToken: localStorage.getItem('token'), refreshToken: undefined }),
  write: async (tokens) => tokens && localStorage.setItem('token', tokens.accessToken),
});
// @ts-expect-error A mirror goes both ways.
createMirroredStore(createCookieStore(), { read: helpers.read });
// @ts-expect-error The answer is needed at once.
createRememberMeStore({ remember: async () => true });
