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

/** All the page's cookies of this name. Each domain and path can have its own. */
export function documentValues(name: string): string[] {
  return document.cookie
    .split(/;\s*/)
    .filter((pair) => pair.startsWith(`${name}=`))
    .map((pair) => decode(pair.slice(name.length + 1)));
}

function decode(value: string): string {
  try {
    return decodeURIComponent(value);
  } catch {
    // A damaged cookie must still be found, or it could never be removed.
    return value;
  }
}

function assign(name: string, value: string, attributes: CookieAttributes): void {
  const { path, domain, sameSite, secure, maxAge } = attributes;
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
}

/** A script is not told a cookie's scope, so this tries each one that the page can see. */
function removeInEveryScope(name: string, attributes: CookieAttributes): void {
  const labels = location.hostname.split('.');
  const segments = location.pathname.split('/');
  const domains = labels.map((_, index) => labels.slice(index).join('.'));
  const paths = segments.map((_, index) => segments.slice(0, index + 1).join('/'));
  for (const domain of [undefined, ...domains]) {
    for (const path of paths.flatMap((path) => [path || '/', `${path}/`])) {
      assign(name, '', { ...attributes, domain, path, maxAge: 0 });
    }
  }
}

function set(name: string, value: string, attributes: CookieAttributes): void {
  const before = documentValues(name);
  assign(name, value, attributes);
  const after = documentValues(name);
  // A browser drops a cookie that it dislikes without a word. A third value is another tab's write.
  if (value && !after.includes(value) && after.join() === before.join()) {
    throw new Error('The browser refused the cookie. Check its path, domain and secure options.');
  }
  // Ann logs in, and the app then changes `domain`. Left there, her cookie would outlive her logout.
  if (after.length > (value ? 1 : 0)) {
    removeInEveryScope(name, attributes);
    if (value) assign(name, value, attributes);
  }
}

export const documentJar: CookieJar = { get: (name) => documentValues(name)[0], set };
