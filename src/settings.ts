import { HOST, type Host } from './host.js';
import { checkClientOptions, DEFAULT_TIMEOUT_MS, ORIGINS } from './options.js';
import type { Settings } from './parts.js';
import { dropsWork, inBrowser } from './platform/browser.js';
import { check } from './platform/checks.js';
import { fieldsOf } from './platform/guards.js';
import { safely } from './platform/tasks.js';
import { checkVersion } from './platform/version.js';
import { createWarnOnce } from './platform/warnings.js';
import { keepBestEffort, type Keep } from './session/keeping.js';
import { createMemoryStore } from './stores/memory.js';
import type { AuthClientOptions } from './types.js';

/** A host, with its way to keep a record. */
export type KeepingHost = Host & { keep: Keep };

/** The `peers` option knows what a server needs, and so a page does not pay for that. */
export interface HostingPeers {
  hostFor?(hasCookieStore: boolean): Partial<KeepingHost>;
}

/** Where the server entry names no host, the flags of a cookie store describe it, and `peers`. */
function hostOf(options: AuthClientOptions & { [HOST]?: Partial<KeepingHost> }): KeepingHost {
  const flags = fieldsOf(options.store);
  const { perRequest } = flags;
  const peers = options.peers as HostingPeers | undefined;
  const named = options[HOST] ?? peers?.hostFor?.(!!perRequest);
  const isPerRequest = named?.isPerRequest ?? (perRequest === true && !inBrowser());
  DEV: if (peers && !named && !perRequest) checkVersion('option "peers"');
  return {
    keep: keepBestEffort,
    isPerRequest,
    mustFinishFirst: isPerRequest || dropsWork(),
    repeatsLostRefresh: !isPerRequest,
    mayWrite: () => flags.readOnly !== true,
    hasRoomFor: flags.hasRoomFor as Host['hasRoomFor'],
    ...named,
  };
}

export function settingsOf(
  options: AuthClientOptions,
  apiOrigin: string,
): Settings & { host: KeepingHost } {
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
