import type { AxiosInstance } from 'axios';
import type { Custody } from './custody.js';
import type { Emit, Report } from './events.js';
import type { Host } from './host.js';
import type { WarnOnce } from './platform/warnings.js';
import type { AuthClientOptions, TokenStore } from './types.js';

/** The options, checked and with their defaults. */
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

/** What every part of a client may use. `CoreParts` adds the session to it, and `RenewalParts` the refresh. */
export interface BaseParts extends Settings {
  instance: AxiosInstance;
  custody: Custody;
  disposed: AbortSignal;
}
