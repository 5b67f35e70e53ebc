export { createAuthClient } from './client.js';
export { attachAudience } from './audience/index.js';
export { AuthError, isAuthError, type AuthErrorCode } from './errors.js';
export type { AuthEvent } from './events.js';
export { oauth2 } from './endpoints/oauth2.js';
export { createCookieStore } from './stores/cookie.js';
export { createMemoryStore } from './stores/memory.js';
export { createLocalStorageStore } from './stores/storage.js';
export { createSessionStorageStore, createStorageStore } from './copies/stores.js';
export { createRememberMeStore } from './copies/remember-me.js';
export { createMirroredStore } from './mirror/index.js';
export { createAuthFetch } from './transport/fetch.js';
export type {
  AuthClient,
  AuthClientOptions,
  AuthState,
  Dpop,
  Peers,
  ResponseView,
  SessionCall,
  StoredSession,
  TokenStore,
} from './types.js';
export { createWorkerAdapter } from './worker/adapter.js';
