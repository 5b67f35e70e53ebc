import { expect, it } from 'vitest';
import { describeInAllEngines } from '../support/browsers.js';
import { driveTab, eventually } from './support/tab.js';
import { useBrowser } from './support/visit.js';

declare const app: any;

describeInAllEngines('a session in sessionStorage', (name) => {
  const visit = useBrowser(name);
  const config = { store: 'sessionStorage' };

  async function withCopy() {
    const { site, openTabs } = await visit(config);
    const [first, copy, stranger] = await openTabs(3);
    await first.login('ann');
    await stranger.login('bob');
    await copy.becomeCopyOf(first);
    return { site, first, copy, stranger };
  }

  it('is logged out in its copies, and no other tab hears of it', async () => {
    const { first, copy, stranger } = await withCopy();
    await copy.refresh();
    await first.logout();
    await copy.reaches({ status: 'anonymous' });
    expect([await stranger.get('/me'), await stranger.heard()]).toEqual([{ user: 'bob' }, []]);
  });

  it('reaches a copy that comes back from another page, before that spends its token', async () => {
    const { site, first, copy } = await withCopy();
    await copy.page.goto(`${site.origin()}/elsewhere`);
    await first.refresh();
    await first.reload();
    site.sessions.expireAccessTokens();
    const startAndAsk = (config) => ((window as any).start(config), app.auth.refresh());
    await copy.run(startAndAsk, config);
    expect([await copy.get('/me'), site.counts.reuses]).toEqual([{ user: 'ann' }, 0]);
  });

  // Only there does the driver leave the back-forward cache on, and show the tab that a page opens.
  it.runIf(name === 'chromium')('is shared with a tab from window.open()', async () => {
    const { site, first } = await withCopy();
    const opening = new Promise<any>((resolve) => first.page.once('popup', resolve));
    await first.run(() => void open('/opened'));
    const opened = driveTab(await opening, config);
    await opened.page.waitForFunction('window.start');
    await opened.start();
    site.sessions.expireAccessTokens();
    const users = await Promise.all([first.get('/me'), opened.get('/me')]);
    await opened.page.close();
    expect([users, site.counts.refreshes]).toEqual([[{ user: 'ann' }, { user: 'ann' }], 1]);
  });

  it.runIf(name === 'chromium')(
    'lets its page into the back-forward cache, and catches up after it',
    async () => {
      const { site, first, copy } = await withCopy();
      await first.page.bringToFront();
      await first.refresh();
      await first.run(() =>
        addEventListener('pageshow', ({ persisted }) => (app.wasCached = persisted)),
      );
      await first.page.goto(`${site.origin()}/elsewhere`);
      await copy.reaches({ tokenId: expect.anything() });
      await copy.refresh();
      await first.page.goBack();
      await eventually(() => first.run(() => window['app']?.wasCached)).toBe(true);
      await first.reaches({ tokenId: (await copy.state()).tokenId });
    },
  );
});

describeInAllEngines('remember me', (name) => {
  const visit = useBrowser(name);

  it('keeps each user to their own tabs', async () => {
    const { openTab } = await visit();
    const [ann, bob] = [
      await openTab({ store: 'notRemembered' }),
      await openTab({ store: 'remembered' }),
    ];
    await bob.login('earlier');
    await ann.reaches({ user: 'earlier' });
    await ann.login('ann');
    await bob.reaches({ status: 'anonymous' });
    expect(await ann.run(() => [localStorage.length, document.cookie])).toEqual([0, '']);

    await bob.login('bob');
    await Promise.all([ann.refresh(), bob.refresh()]);
    await ann.reload();
    expect(await ann.get('/me')).toEqual({ user: 'ann' });
    await ann.logout();
    const third = await openTab({ store: 'notRemembered' });
    expect([await bob.get('/me'), await third.get('/me')]).toEqual([
      { user: 'bob' },
      { user: 'bob' },
    ]);
    expect(JSON.stringify(await bob.heard())).not.toContain('accessToken');
  });
});
