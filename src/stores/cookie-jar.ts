/** The attributes of a cookie, named as the `cookie` package and Next.js name them. */
export interface CookieAttributes {
  path: string;
  domain?: string;
  sameSite: 'lax' | 'strict' | 'none';
  secure: boolean;
  /** In seconds. 0 deletes the cookie. */
  maxAge?: number;
}

/** One server request's cookies. Values are URL-decoded on the way in, and not yet encoded out. */
export interface CookieJar {
  get(name: string): string | undefined;
  /** Leave it out for a render that cannot write cookies: that client will never refresh. */
  set?(name: string, value: string, attributes: CookieAttributes): void;
}

function get(name: string): string | undefined {
  const pair = document.cookie.split(/;\s*/).find((pair) => pair.startsWith(`${name}=`));
  const value = pair?.slice(name.length + 1);
  try {
    return value && decodeURIComponent(value);
  } catch {
    // A damaged cookie must still be found, or it could never be removed.
    return value;
  }
}

function set(name: string, value: string, attributes: CookieAttributes): void {
  const { path, domain, sameSite, secure, maxAge } = attributes;
  const before = get(name);
  document.cookie = [
    `${name}=${encodeURIComponent(value)}`,
    `Path=${path}`,
    `SameSite=${sameSite.replace(/^./, (letter) => letter.toUpperCase())}`,
    domain && `Domain=${domain}`,
    secure && 'Secure',
    maxAge !== undefined && `Max-Age=${maxAge}`,
  ]
    .filter(Boolean)
    .join('; ');
  // A browser drops a cookie that it dislikes without a word. A third value is another tab's write.
  if (value && value !== before && get(name) === before) {
    throw new Error('The browser refused the cookie. Check its path, domain and secure options.');
  }
}

export const documentJar: CookieJar = { get, set };
