const SITE = 'https://site.invalid';

/** Anyone can make a link with `?next=`, so only a path on this site is followed. */
export function localPath(next: unknown): string {
  const url = typeof next === 'string' && URL.canParse(next, SITE) ? new URL(next, SITE) : null;
  return url?.origin === SITE && !url.pathname.startsWith('//') ? url.pathname + url.search : '/';
}
