import { randomId } from '../platform/browser.js';

/** Browsers allow 4,096 bytes for a name and its value. The rest is for the name and the tag. */
const MAX_PART_BYTES = 3800;

export function partName(key: string, index: number): string {
  return index ? `${key}.${index}` : key;
}

/**
 * Splits a text into cookie values. Each part of a long one starts with `<count>~<tag>~`, so that a
 * reader in another tab cannot join the parts of two different writes.
 */
export function splitIntoParts(text: string): string[] {
  const parts: string[] = [];
  let part = '';
  let bytes = 0;
  for (const character of text) {
    const size = encodeURIComponent(character).length;
    if (bytes + size > MAX_PART_BYTES) {
      parts.push(part);
      part = '';
      bytes = 0;
    }
    part += character;
    bytes += size;
  }
  parts.push(part);
  const prefix = parts.length > 1 ? `${parts.length}~${randomId()}~` : '';
  return parts.map((part) => prefix + part);
}

/** `read` is told the prefix that it should find, in case it has several cookies to choose from. */
export function joinParts(
  read: (index: number, prefix: string) => string | undefined,
): string | undefined {
  const head = read(0, '');
  const prefix = head && /^\d+~\w+~/.exec(head)?.[0];
  if (!prefix) return head;
  let text = '';
  for (let index = 0; index < parseInt(prefix); index++) {
    const part = read(index, prefix);
    if (!part?.startsWith(prefix)) throw new Error('A part of the session cookie is missing.');
    text += part.slice(prefix.length);
  }
  return text;
}

/**
 * Leaves out as little as it takes for a record to fit: its id token, its user, or both. It gives
 * the record itself only if that fits as it is.
 */
export function trimToFit<T extends object>(record: T, fits: (record: T) => boolean): T {
  const withoutIdToken = { ...record, idToken: undefined };
  const bare = { ...withoutIdToken, user: undefined };
  return [record, withoutIdToken, { ...record, user: undefined }].find(fits) ?? bare;
}
