/** Drops the oldest entries, so that what is remembered cannot grow without end. */
export function keepNewest<Key>(entries: Set<Key> | Map<Key, unknown>, count: number): void {
  for (const oldest of entries.keys()) {
    if (entries.size <= count) break;
    entries.delete(oldest);
  }
}
