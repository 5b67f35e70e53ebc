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

/** Where a request goes: the rest of its path, and its query, under the API's base URL. */
export function targetOf(url: URL, prefix: string, base: URL): URL | 'outside' | 'unsafe' {
  const start = prefix.replace(/\/+$/, '');
  if (!`${url.pathname}/`.startsWith(`${start}/`)) return 'outside';
  const rest = url.pathname.slice(start.length);
  if (mayLeave(rest)) return 'unsafe';
  const target = new URL(base);
  if (rest) target.pathname = base.pathname.replace(/\/+$/, '') + rest;
  target.search = url.search;
  return target;
}
