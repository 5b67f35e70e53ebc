import { expect, it } from 'vitest';
import { describeInBrowsers } from '../support/browsers.js';
import { eventually } from './support/tab.js';
import { MODES, useBrowser } from './support/visit.js';

const SHARED = {
  ...MODES,
  'an async storage': { store: 'asyncStorage' },
  "an app's own store": { store: 'own' },
};

const pathsOf = (site) => site.seen.map(({ path }) => path);
const storedIn = (tab) => tab.run(() => JSON.parse(localStorage.getItem('auth.session')!));

/** Returns when the listener's client has been given every message. */
async function deliver(teller, listener, messages) {
  const { length } = await listener.heard();
  for (const message of messages) await teller.tell(message);
  const count = async () => (await listener.heard()).length;
  await eventually(count).toBeGreaterThanOrEqual(length + messages.length);
}

describeInBrowsers('broadcasts between tabs', (name) => {
  const visit = useBrowser(name);

  it.each(Object.keys(SHARED))('logins and ends reach every tab unasked: %s', async (mode) => {
    const { site, signedInTabs } = await visit(SHARED[mode]);
    const tabs = await signedInTabs(2);
    const allReach = (status) => Promise.all(tabs.map((tab) => tab.reaches({ status })));

    await tabs[1].logout();
    await allReach('anonymous');
    await tabs[1].login('second');
    await allReach('authenticated');
    expect(await tabs[0].get('/me')).toEqual({ user: 'second' });
    site.sessions.revokeAll();
    expect(await tabs[0].get('/me')).toEqual({ failed: 'ERR_SESSION_EXPIRED 401' });
    await allReach('anonymous');

    expect(pathsOf(site).join(' ')).toBe(
      '/auth/login /auth/logout /auth/login /me /me /auth/refresh',
    );
    for (const tab of tabs) {
      expect(await tab.seen()).toMatchObject({ ends: ['logout', 'expired'], errors: [] });
    }
  });

  it('localStorage carries them where there is no BroadcastChannel', async () => {
    const config = { store: 'localStorage', without: ['BroadcastChannel'] };
    const [first, second] = await (await visit(config)).signedInTabs(2);
    await first.logout();
    await second.reaches({ status: 'anonymous' });
    expect((await second.seen()).ends).toEqual(['logout']);
  });

  it('tabs with a private store or another key keep their own users', async () => {
    const { openTab } = await visit();
    const tabs = [
      await openTab({ store: 'sessionStorage' }),
      await openTab({ store: 'wrappedSessionStorage' }),
      await openTab({ store: 'localStorage' }),
      await openTab({ store: 'localStorage', storeOptions: { key: 'admin' } }),
    ];
    for (const [index, tab] of tabs.entries()) await tab.login(`user ${index}`);
    for (const [index, tab] of tabs.entries()) {
      expect([await tab.get('/me'), await tab.heard()]).toEqual([{ user: `user ${index}` }, []]);
    }
  });

  it('a POST is not replayed as the user who logged in elsewhere meanwhile', async () => {
    const { site, signedInTabs } = await visit(MODES.localStorage);
    const [first, second] = await signedInTabs(2);
    const held = site.hold('/notes/1');
    const posting = first.post('/notes/1');
    await held.arrived;
    await second.logout();
    await second.login('second');
    await first.reaches({ user: 'second' });
    held.release();
    expect(await posting).toEqual({ failed: 'ERR_SESSION_CHANGED' });
    expect(site.calls('/notes/1')).toHaveLength(1);
  });

  it("a logout during another tab's refresh stands", async () => {
    const { site, signedInTabs } = await visit(MODES.localStorage);
    const [first, second] = await signedInTabs(2);
    site.sessions.expireAccessTokens();
    const [refresh, revocation] = [site.hold('/auth/refresh'), site.hold('/auth/logout')];
    const asking = first.get('/me');
    await refresh.arrived;
    const leaving = second.logout();
    await revocation.arrived;
    expect(await asking).toEqual({ failed: 'ERR_SESSION_CHANGED' });

    refresh.release();
    // The first tab revokes the tokens that came too late.
    await eventually(() => site.counts).toMatchObject({ refreshes: 1, revocations: 1 });
    revocation.release();
    await leaving;
    await eventually(() => storedIn(first)).toBeNull();
    expect(await first.state()).toMatchObject({ status: 'anonymous' });
  });

  it('a malformed message, or one of a newer version, is ignored', async () => {
    const [first, second] = await (await visit(MODES.localStorage)).signedInTabs(2);
    const [before, stored] = [await second.state(), await storedIn(first)];
    const next = { ...stored, generation: 9, revision: 'next', accessToken: 'other' };
    await deliver(first, second, [
      ...[null, 'logout', 7, [], {}, { ended: 'logout' }],
      { ...next, accessToken: 'line\nbreak' },
      { ...next, accessToken: undefined },
      { ...next, generation: '9' },
      { ...next, ended: 'bored' },
      { ...next, version: 2 },
      { ...next, version: 2, ended: 'logout' },
    ]);
    expect(await second.state()).toEqual(before);
    await eventually(() => storedIn(second)).toEqual(stored);
    expect(await second.get('/me')).toEqual({ user: 'first' });
    expect(await second.seen()).toMatchObject({ ends: [], errors: [] });
  });

  it.each(['localStorage', "httpOnly 'refresh'"])(
    'a late message undoes nothing: %s',
    async (mode) => {
      const [first, second] = await (await visit(MODES[mode])).signedInTabs(2);
      await first.refresh();
      const refreshed = await first.state();
      await second.reaches(refreshed);
      const [login, refresh] = await second.heard();

      await deliver(first, second, [login]);
      expect(await second.state()).toEqual(refreshed);

      await first.logout();
      await second.reaches({ status: 'anonymous' });
      const logout = (await second.heard()).at(-1);
      await deliver(first, second, [login, refresh]);
      expect(await second.state()).toMatchObject({ status: 'anonymous' });
      await eventually(() => storedIn(second)).toBeNull();

      await first.login('second');
      await second.reaches({ user: 'second' });
      await deliver(first, second, [login, refresh, logout]);
      expect(await second.get('/me')).toEqual({ user: 'second' });
    },
  );

  it('a refresh does not write over the record of a newer version', async () => {
    const [tab] = await (await visit(MODES.localStorage)).signedInTabs(1);
    await tab.run(() => localStorage.setItem('auth.session', '{"version":2}'));
    await tab.refresh();
    expect([await tab.get('/me'), await storedIn(tab)]).toEqual([
      { user: 'first' },
      { version: 2 },
    ]);
  });
});
