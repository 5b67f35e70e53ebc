import type { BaseParts } from '../parts.js';
import { inBrowser, listen } from '../platform/browser.js';
import { defaultOrigin } from '../platform/url.js';
import { warn } from '../platform/warnings.js';

/** Each store key's live clients on this page, by their API. It is `false` once it was warned of. */
type Users = Map<string, Set<{ api: string }> | false>;

const USERS = /* @__PURE__ */ Symbol.for('axios-auth-client.storeKeys');

/** Two clients on one store key share one access token, so each API would get the other's. */
export function warnOfSharedKey({ store, instance, disposed }: BaseParts): void {
  const key = store.sharedKey;
  if (!key || !inBrowser()) return;
  const page: object & { [USERS]?: Users } = globalThis.document ?? globalThis;
  const byKey = (page[USERS] ??= new Map() as Users);
  const users = byKey.get(key) ?? new Set();
  if (!users) return;

  const api = defaultOrigin(instance.defaults?.baseURL);
  const other = [...users].find((user) => user.api !== api);
  if (other) {
    warn(
      `the clients for ${other.api} and ${api} share a store key, so each gets the other's token. Create one, and use attachAudience.`,
    );
  }
  const user = { api };
  byKey.set(key, !other && users.add(user));
  listen(disposed, 'abort', () => users.delete(user));
}
