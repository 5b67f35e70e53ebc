// Finds a token in a request whose format is unknown, by looking up each word that could be one.

/** The characters of the mock's tokens. A word counts only whole, so a longer one is another token. */
const WORD = /[\w.-]+/g;

/** Not `decodeURIComponent`, which throws on a stray `%`. Twice, for a URL inside a URL. */
function wordsIn(text: string): string[] {
  const decoded = text.replace(/%(?:25)?([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
  return decoded.match(WORD) ?? [];
}

/** Leaves the body for the app's own resolver to read. */
export async function bodyOf(request: Request): Promise<string> {
  return request.bodyUsed ? '' : request.clone().text();
}

/**
 * The first word that `isWanted`. What the app put there itself comes before a cookie, which may hold
 * a newer copy. The body is read only if need be, since an upload may be large or never end.
 */
export async function findToken(
  request: Request,
  isWanted: (word: string) => boolean,
): Promise<string | undefined> {
  const find = (text: string): string | undefined => wordsIn(text).find(isWanted);
  const values: string[] = [];
  request.headers.forEach((value, name) => name !== 'cookie' && values.push(value));
  return (
    find([...values, request.url].join(' ')) ??
    find(await bodyOf(request)) ??
    find(request.headers.get('cookie') ?? '')
  );
}

const NAMED = /refresh[_-]?token"?\s*[=:]\s*"?(?!null\b|undefined\b|bearer\b)([\w.-]+)/i;

/** What a call gives under a name like `refreshToken`. An access token beside it must not stand in. */
export async function namedRefreshToken(request: Request): Promise<string | undefined> {
  const lines = [request.url, await bodyOf(request)];
  request.headers.forEach((value, name) => name !== 'cookie' && lines.push(`${name}: ${value}`));
  return lines.map((line) => NAMED.exec(line)?.[1]).find(Boolean);
}
