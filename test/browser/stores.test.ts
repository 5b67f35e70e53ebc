import { describe, expect, it } from 'vitest';
import { longToken, record, storeContract } from '../stores/contract.js';
import { describeInAllEngines } from '../support/browsers.js';
import { eventually } from './support/tab.js';
import { useBrowser } from './support/visit.js';

declare const stores: any;

/** A store that lives in the tab, and is called from here. */
async function storeIn(tab, kind, options?) {
  const store = await tab.page.evaluateHandle(
    (kind, options) => stores[kind](options),
    kind,
    options,
  );
  return {
    get: () => store.evaluate((store) => store.get()),
    set: (session) => store.evaluate((store, session) => store.set(session), session),
    clear: () => store.evaluate((store) => store.clear()),
  };
}

describeInAllEngines('stores', (name) => {
  const visit = useBrowser(name);

  describe.each(['localStorage', 'sessionStorage', 'cookies'])('%s', (kind) => {
    storeContract(async () => {
      const tab = await (await visit()).openTab();
      return (options) => storeIn(tab, kind, options);
    });
  });

  it.each([
    ['memory', 'anonymous', 'anonymous'],
    ['sessionStorage', 'authenticated', 'anonymous'],
    ['localStorage', 'authenticated', 'authenticated'],
    ['cookies', 'authenticated', 'authenticated'],
  ])('%s is %s after a reload, and %s in a new tab', async (store, reloaded, opened) => {
    const { site, signedInTabs, openTab } = await visit({ store });
    const [tab] = await signedInTabs(1);
    await tab.reload();
    expect((await tab.seen()).statuses).toEqual([reloaded]);
    expect((await (await openTab()).seen()).statuses).toEqual([opened]);
    expect(site.seen.map(({ path }) => path)).toEqual(['/auth/login']);
  });

  it('cookies have their attributes, and a short token leaves no part of a long one', async () => {
    const { profile, openTab } = await visit();
    const store = await storeIn(await openTab(), 'cookies');
    const cookie = { path: '/', sameSite: 'Lax', secure: false, session: true };
    await store.set(record(longToken(9000)));
    expect(await profile.cookies()).toMatchObject([cookie, cookie, cookie]);
    await store.set(record('short'));
    expect(await profile.cookies()).toMatchObject([{ ...cookie, name: 'auth.session' }]);
    await store.clear();
    await eventually(() => profile.cookies()).toEqual([]);
  });

  it('a cookie that the browser refuses is reported, and the session goes on', async () => {
    const config = { store: 'cookies', storeOptions: { secure: true }, host: 'app.test' };
    const [tab] = await (await visit(config)).signedInTabs(1);
    await tab.refresh();
    expect(await tab.get('/me')).toEqual({ user: 'first' });
    expect(await tab.seen()).toMatchObject({ errors: ['ERR_STORE_FAILED'], ends: [] });
  });

  it('the cookie store sends its tokens to its own site', async () => {
    const { site, signedInTabs } = await visit({ store: 'cookies' });
    const [tab] = await signedInTabs(1);
    await tab.run(() => fetch('/api/public').then(({ ok }) => ok));
    expect(site.calls('/public')[0].headers.cookie).toContain('refreshToken');
  });

  it('a subdomain finds the newest record of a cookie with a domain when it refreshes', async () => {
    const { site, openTab } = await visit({
      store: 'cookies',
      storeOptions: { domain: 'app.test' },
    });
    const first = await openTab({ host: 'app.test' });
    await first.login();
    const second = await openTab({ host: 'www.app.test' });
    site.sessions.expireAccessTokens();
    await first.refresh();
    const cookiesOf = (tab) => tab.run(() => document.cookie);
    await eventually(() => cookiesOf(second)).toBe(await cookiesOf(first));

    expect(await second.get('/me')).toEqual({ user: 'first' });
    expect(site.counts).toMatchObject({ refreshes: 1, reuses: 0 });
  });

  it('a tab that was given a copy of sessionStorage presents no spent token', async () => {
    const { site, signedInTabs } = await visit({ store: 'sessionStorage' });
    const [tab] = await signedInTabs(1);
    await tab.run(() => void ((window as any).copy = window.open('/')));
    await eventually(() => tab.run(() => typeof (window as any).copy.start)).toBe('function');
    await tab.refresh();
    const outcome = await tab.run(() => {
      const { copy } = window as any;
      copy.start({ store: 'sessionStorage' });
      return copy.app.auth
        .refresh()
        .catch(({ code }) => code)
        .finally(() => copy.close());
    });
    expect([outcome, site.counts.reuses]).toEqual([undefined, 0]);
  });
});
