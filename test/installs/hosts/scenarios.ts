import { once } from 'node:events';
import { get } from 'node:http';
import { expect, it } from 'vitest';
import { times } from '../../support/client.js';
import { TOKEN_MS } from './api.js';
import { createVisitor, SESSION_COOKIE } from './visitor.js';

const GRACE_MS = 30_000;

/** The steps of a scenario. `current()` gives the `api` and the running `site`. */
export function stepsFor(current, folder = '/') {
  async function expire() {
    await current().site.skip(TOKEN_MS + 1000);
    current().api.sessions.expireAccessTokens();
  }

  return {
    expire,
    revokeEarly: () => current().api.sessions.expireAccessTokens(),
    counts: () => ({ ...current().api.sessions.counts }),

    async signedIn(name = 'ann') {
      const visitor = createVisitor(current().site.url + folder);
      await visitor.logIn(name);
      return visitor;
    },

    /** Long after `graceMs`, only the newest refresh token still works. */
    async nameMuchLater(visitor) {
      await expire();
      return visitor.name();
    },
  };
}

/**
 * What an app on any host must do. examples/hosts/README.md lists its routes.
 *
 * `isSealed` is true where it has no `sessions`. `pagesCanSetCookies` is false for Next.js.
 */
export function itKeepsSessions(current, options) {
  const { isSealed, folder = '/', authRoutes = '/auth', pagesCanSetCookies = true } = options;
  const { expire, revokeEarly, counts, signedIn, nameMuchLater } = stepsFor(current, folder);
  const hold = (path) => current().api.hold(path);

  const LAPSES = [
    ['has expired', expire],
    ['was revoked early', revokeEarly],
  ] as const;

  /** Makes sure that the page's start has been sent before its slow part needs the token. */
  async function readStream(visitor) {
    const slowPart = hold('/public');
    const response = await visitor.send('stream');
    slowPart.release();
    return response.text();
  }

  it('greets a visitor, and gives no cookie', async () => {
    const visitor = createVisitor(current().site.url + folder);
    expect([await visitor.name(), visitor.cookies.size]).toEqual(['visitor', 0]);
  });

  it('spends each token once, in ten rounds of ten parallel requests and a late one', async () => {
    const before = counts();
    let visitor = await signedIn();
    for (let round = 0; round < 10; round++) {
      await expire();
      const [copies, late] = [times(10, visitor.copy), visitor.copy()];
      const names = [...(await Promise.all(copies.map(({ name }) => name()))), await late.name()];
      expect(names).toEqual(times(11, () => 'ann'));
      // The browser may end up with the cookie of any of these responses.
      visitor = copies[round];
    }
    expect(counts()).toEqual({ ...before, refreshes: before.refreshes + 10 });
  });

  it('keeps two users apart while both refresh', async () => {
    const visitors = [await signedIn('ann'), await signedIn('bob')];
    await expire();
    const names = await Promise.all(times(6, (index) => visitors[index % 2].name()));
    expect(names).toEqual(['ann', 'bob', 'ann', 'bob', 'ann', 'bob']);
  });

  it.each(LAPSES)('loses nothing to a redirect, when the token %s', async (_, lapse) => {
    const [visitor, { refreshes }] = [await signedIn(), counts()];
    await lapse();
    const response = await visitor.send('redirect');
    expect(response.headers.get('location')).toBe(`${folder}me`);
    expect(counts().refreshes).toBe(refreshes + 1);
    expect(await nameMuchLater(visitor)).toBe('ann');
  });

  it('loses nothing to a stream, when the token has expired', async () => {
    const visitor = await signedIn();
    await expire();
    expect(await readStream(visitor)).toContain('Note 1 of ann');
    expect(await nameMuchLater(visitor)).toBe('ann');
  });

  it('loses nothing to a stream that finds the token revoked early', async () => {
    const visitor = await signedIn();
    revokeEarly();
    // A new cookie could not be sent any more, so that client must not refresh.
    expect(await readStream(visitor)).toContain(isSealed ? 'No note' : 'Note 1 of ann');
    expect(await nameMuchLater(visitor)).toBe('ann');
  });

  it('gets past a token that was revoked early', async () => {
    const visitor = await signedIn();
    revokeEarly();
    if (isSealed && !pagesCanSetCookies) expect(await visitor.name()).toBe(500);
    expect(await Promise.all(times(5, visitor.name))).toEqual(times(5, () => 'ann'));
    expect(await nameMuchLater(visitor)).toBe('ann');
  });

  const outcome = isSealed ? 'signs out, as the manual warns,' : 'keeps';
  it(`${outcome} a user who leaves during a refresh and is back after graceMs`, async () => {
    const [visitor, { reuses }] = [await signedIn(), counts()];
    await expire();
    const refresh = hold('/auth/refresh');
    const cookie = [...visitor.cookies].map((pair) => pair.join('=')).join('; ');
    const request = get(`${current().site.url}${folder}me`, { headers: { cookie }, agent: false });
    await refresh.arrived;
    await once(request.destroy(), 'error');
    // A round trip, so that the site has seen the connection close.
    await createVisitor(current().site.url + folder).name();
    refresh.release();
    // This waits for the end of that refresh. Its cookies do not reach the user either.
    await visitor.copy().name();

    await current().site.skip(GRACE_MS + 1000);
    const expected = isSealed ? ['visitor', reuses + 1] : ['ann', reuses];
    expect([await visitor.name(), counts().reuses]).toEqual(expected);
  });

  it('keeps the session through an outage of the refresh', async () => {
    const visitor = await signedIn();
    await expire();
    const mend = current().api.fail('/auth/refresh');
    expect(await (await visitor.send('news')).text()).toBe('News');
    mend();
    expect(await nameMuchLater(visitor)).toBe('ann');
  });

  it('logs out, also in a request that is due a refresh, and for a copy of the cookie', async () => {
    const [visitor, { revocations }] = [await signedIn(), counts()];
    const copy = visitor.copy();
    await expire();
    await visitor.post('logout');
    expect(visitor.cookies.has(SESSION_COOKIE)).toBe(false);
    expect(counts().revocations).toBe(revocations + 1);
    expect([await visitor.name(), await copy.name()]).toEqual(['visitor', 'visitor']);
  });

  it('stays logged out when a slow response that has refreshed arrives afterwards', async () => {
    const visitor = await signedIn();
    await expire();
    const call = hold('/me');
    const slow = visitor.name();
    await call.arrived;
    await visitor.post('logout');
    call.release();
    await slow;
    expect(await visitor.name()).toBe('visitor');
  });

  it("reads the next user's login form while it refreshes", async () => {
    const visitor = await signedIn();
    await expire();
    const { headers } = await visitor.logIn('bob');
    const lines = headers.getSetCookie().filter((line) => line.startsWith(`${SESSION_COOKIE}=`));
    expect(headers.get('cache-control')).toBe(
      pagesCanSetCookies || isSealed ? 'private, no-store' : null,
    );
    expect(lines.at(-1)).toMatch(/; HttpOnly/i);
    expect([await visitor.name(), await nameMuchLater(visitor)]).toEqual(['bob', 'bob']);
  });

  it("lets nobody cache a session cookie, and keeps the route's own cookie", async () => {
    const visitor = await signedIn();
    async function readNews() {
      const { headers } = await visitor.send('news');
      const names = headers.getSetCookie().map((line) => line.split('=')[0]);
      return {
        cache: headers.get('cache-control'),
        setsSession: names.includes(SESSION_COOKIE),
        setsTheme: names.includes('theme'),
      };
    }
    const untouched = { cache: 'public, max-age=600', setsSession: false, setsTheme: true };
    expect(await readNews()).toEqual(untouched);
    await expire();
    const withSession = { cache: 'private, no-store', setsSession: true, setsTheme: true };
    expect(await readNews()).toEqual(isSealed ? withSession : untouched);
    expect(await nameMuchLater(visitor)).toBe('ann');
  });

  it("serves the two routes of a page's client, to its own pages alone", async () => {
    const { sessions } = current().api;
    const visitor = await signedIn();
    await expire();
    const { accessToken } = await (await visitor.post(`${authRoutes}/refresh`)).json();
    const elsewhere = { headers: { origin: 'https://example.org' } };
    expect((await visitor.post(`${authRoutes}/logout`, elsewhere)).status).toBe(403);
    expect(await sessions.verify(accessToken)).toBe('ann');
    expect(await nameMuchLater(visitor)).toBe('ann');
  });

  it.each([
    ['is good', () => {}],
    ['has expired', expire],
  ])("logs out by the page's route, when the token %s", async (_, lapse) => {
    const visitor = await signedIn();
    const { accessToken } = await (await visitor.post(`${authRoutes}/refresh`)).json();
    const [copy, { revocations }] = [visitor.copy(), counts()];
    await lapse();
    expect((await visitor.post(`${authRoutes}/logout`)).status).toBe(204);
    expect(visitor.cookies.has(SESSION_COOKIE)).toBe(false);
    expect(counts().revocations).toBe(revocations + 1);
    expect(await current().api.sessions.verify(accessToken)).toBeUndefined();
    expect((await copy.post(`${authRoutes}/refresh`)).status).toBe(401);
  });
}
