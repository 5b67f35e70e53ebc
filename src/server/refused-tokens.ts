/*
 * The API revokes an access token early. A Server Component gets the 401 and cannot refresh, while
 * the proxy before it sees a token with time left. Without this note, every load would fail until
 * the token expired. It is on `globalThis`, as the two load their own copies of this module.
 */
import { keepNewest } from '../platform/bounded.js';
import type { SessionRecord } from '../record/format.js';

const KEY = /* @__PURE__ */ Symbol.for('axios-auth-client.refused');
const MAX_NOTES = 10_000;

function revisions(): Set<string> {
  return ((globalThis as { [KEY]?: Set<string> })[KEY] ??= new Set());
}

export function noteRefused({ revision }: SessionRecord): void {
  keepNewest(revisions().add(revision), MAX_NOTES);
}

export function wasRefused(record: SessionRecord | undefined): boolean {
  return !!record && revisions().has(record.revision);
}
