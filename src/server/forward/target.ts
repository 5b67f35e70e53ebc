/* Maps an address under the prefix to one under the API's base URL, and back. */
import { attempt } from '../../platform/browser.js';

/** Where one request is sent, and the two roots that have led there. */
export interface Mapping {
  prefix: string;
  base: URL;
  target: URL;
}

/** A server behind the API may decode a path more than once. */
const MAX_DECODINGS = 4;

/** `..`, with whatever some servers ignore after it: more dots, spaces, a NUL or `;params`. */
const GOES_UP = /(^|[/\\])[\0- ]*\.[\0- ]*\.[\0- .]*([;?#/\\]|$)/;

function decodeOnce(path: string): string {
  return path.replace(/(%[\da-f]{2})+/gi, (run) => {
    const bytes = Uint8Array.from(run.slice(1).split('%'), (hex) => Number.parseInt(hex, 16));
    return new TextDecoder().decode(bytes);
  });
}

/** The URL parser has resolved plain dot segments. This finds those that only the API would. */
function mayLeave(path: string): boolean {
  for (let count = 0; count <= MAX_DECODINGS; count++) {
    // Some servers take an overlong UTF-8 sequence, or `%u002e`, for a dot or a slash.
    if (GOES_UP.test(path) || /%c[01]%|%e0%80|%u00(2[ef]|5c)/i.test(path)) return true;
    // A URL parser drops tabs and line breaks wherever they are.
    const decoded = decodeOnce(path)
      .normalize('NFKC')
      .replace(/[\t\n\r]/g, '');
    if (decoded === path) return false;
    path = decoded;
  }
  return true;
}

const withoutEndSlash = (path: string): string => path.replace(/\/+$/, '');

/** What follows `root` in a path, or nothing if the path is not under it. */
function restOf(path: string, root: string): string | undefined {
  const start = withoutEndSlash(root);
  return `${path}/`.startsWith(`${start}/`) ? path.slice(start.length) : undefined;
}

/** Where a request goes: the rest of its path, and its query, under the API's base URL. */
export function targetOf(url: URL, prefix: string, base: URL): URL | 'outside' | 'unsafe' {
  const rest = restOf(url.pathname, prefix);
  if (rest === undefined) return 'outside';
  if (mayLeave(rest)) return 'unsafe';
  const target = new URL(base);
  if (rest) target.pathname = withoutEndSlash(base.pathname) + rest;
  target.search = url.search;
  return target;
}

/**
 * An address under the base URL comes back under the prefix, and any other as it is. It gets no
 * origin, since behind a proxy the request's URL may name an inner host.
 */
export function addressForBrowser(address: string, { prefix, base, target }: Mapping): string {
  // A header's characters are bytes, which the URL parser would encode as UTF-8 a second time.
  const ascii = address.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
  const url = attempt(() => new URL(ascii, target));
  if (url?.origin !== base.origin) return address;
  const rest = restOf(url.pathname, base.pathname);
  if (rest === undefined) return address;
  const path = withoutEndSlash(prefix) + rest || '/';
  // A browser would take what follows two slashes for a host.
  return path.replace(/^\/\//, '/.//') + url.search + url.hash;
}
