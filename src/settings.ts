import type { Emit, Report } from './events.js';
import { hostOf, type Host } from './host.js';
import { checkClientOptions, DEFAULT_TIMEOUT_MS, ORIGINS } from './options.js';
import { check } from './platform/checks.js';
import { safely } from './platform/tasks.js';
import { createWarnOnce, type WarnOnce } from './platform/warnings.js';
import { createMemoryStore } from './stores/memory.js';
import type { AuthClientOptions, TokenStore } from './types.js';

/** The options, checked and with their defaults. Each part of the client names those that it uses. */
export interface Settings extends AuthClientOptions {
  store: TokenStore;
  refreshAheadMs: number;
  refreshTimeoutMs: number;
  sessionKey: string;
  host: Host;
  report: Report;
  warn: WarnOnce;
  emit?: Emit;
}

export function settingsOf(options: AuthClientOptions, apiOrigin: string): Settings {
  DEV: checkClientOptions(options);
  const { origins, onEvent } = options;
  // A mistake in this one would give the token away, so every build checks it.
  if (origins !== undefined) check('option "origins"', origins, ORIGINS);
  return {
    ...options,
    store: options.store ?? createMemoryStore(),
    refreshAheadMs: options.refreshAheadMs ?? 30_000,
    refreshTimeoutMs: options.refreshTimeoutMs ?? DEFAULT_TIMEOUT_MS,
    sessionKey: options.sessionKey ?? apiOrigin,
    host: hostOf(options),
    report: (error) => void safely(() => options.onError?.(error)),
    warn: createWarnOnce(),
    // Later, so that a listener which calls the client does not break into its work.
    emit: onEvent && ((event) => void safely(() => Promise.resolve(event).then(onEvent))),
  };
}
