/* An axios instance has one client, and the earlier one gives way. Its API then gets the later one's token. */
import type { AxiosInstance } from 'axios';
import { warn } from '../platform/warnings.js';
import { GIVE_WAY } from './axios.js';

const OWNER = /* @__PURE__ */ Symbol.for('axios-auth-client.owner');
const WAS_WARNED = /* @__PURE__ */ Symbol.for('axios-auth-client.takenOver');

type Noted = AxiosInstance['interceptors'] & { [OWNER]?: string; [WAS_WARNED]?: boolean };

/** Warns once for each instance. */
export function warnOfTakeover({ interceptors }: { interceptors: Noted }): void {
  if (interceptors[WAS_WARNED]) return;
  interceptors[WAS_WARNED] = true;
  warn(
    'two services, audiences or clients share one axios instance, so the later has replaced the earlier. Give each its own, by axios.create() or in NestJS by HttpModule.register({}).',
  );
}

/**
 * Call before a service or an audience goes on an instance.
 *
 * @param owner One of the same name may follow it in silence, as at a hot reload.
 */
export function warnIfTaken(instance: { interceptors: Noted }, owner?: string): void {
  const { interceptors } = instance;
  const isSame = !!owner && owner === interceptors[OWNER];
  if (GIVE_WAY in interceptors && !isSame) warnOfTakeover(instance);
  interceptors[OWNER] = owner;
}
