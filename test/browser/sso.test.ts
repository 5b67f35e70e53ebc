// Against oidc-provider, with resource indicators, rotation and reuse detection.
import { build } from 'esbuild';
import express from 'express';
import { decodeJwt } from 'jose';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { listen } from '../../examples/api/listen.js';
import { createProvider } from '../../examples/bff/provider.js';
import { gate } from '../support/backend.js';
import { describeInBrowsers, launch } from '../support/browsers.js';
import { times } from '../support/client.js';
import { eventually } from './support/tab.js';

declare const app: any;
vi.setConfig({ testTimeout: 240_000 });

async function startSite(browser, hasWorker) {
  const alias = { 'axios-auth-client': './dist/index.js' };
  const bundle = await build({
    entryPoints: ['test/browser/sso-page.js'],
    bundle: true,
    write: false,
    alias,
    tsconfigRaw: '{}',
  });
  const [front, back] = [express(), express()];
  const [{ url: appUrl }, { url: issuer }] = await Promise.all(
    [front, back].map(async (listener) => {
      const server = await listen(listener);
      onTestFinished(server.close);
      return server;
    }),
  );
  const [seen, expired] = [new Set(), new Set()];
  const site = {
    logins: 0,
    endPages: 0,
    refusals: 0,
    misdirected: 0,
    detours: new Map(),
    expire: () => seen.forEach((id) => expired.add(id)),
  };

  const client = { client_id: 'spa', token_endpoint_auth_method: 'none' };
  back.use((request, response, next) => {
    const { path, query } = request;
    if (path === '/auth') site.logins++;
    if (path === '/session/end' && query.id_token_hint) site.endPages++;
    response.on(
      'finish',
      () => path === '/token' && response.statusCode === 400 && site.refusals++,
    );
    const detour = request.method === 'POST' && site.detours.get(path);
    site.detours.delete(detour && path);
    return detour ? detour(response, next) : next();
  });
  back.use(await createProvider({ issuer, appUrl, client, accessTokenSeconds: 900 }));

  front.get('/:name/me', ({ headers, params }, response) => {
    const { aud, jti, sub } = decodeJwt(headers.authorization.slice(7));
    seen.add(jti);
    if (aud !== `urn:${params.name}`) site.misdirected++;
    response
      .status(expired.has(jti) ? 401 : 200)
      .set('cache-control', 'no-store')
      .json({ user: sub });
  });
  front.get('/worker.js', (_, response) => response.sendFile('dist/worker.js', { root: '.' }));
  front.get('/app.js', (_, response) => void response.type('js').send(bundle.outputFiles[0].text));
  front.use(
    (_, response) =>
      void response.send(
        `<!doctype html><link rel="icon" href="data:,"><script>ISSUER = '${issuer}'; HAS_WORKER = ${hasWorker}</script><script src="/app.js"></script>`,
      ),
  );

  const context = await browser.createBrowserContext();
  onTestFinished(() => context.close());
  async function openTab() {
    const page = await context.newPage();
    await page.goto(appUrl).catch(() => {}); // it may go on to the provider at once
    return page;
  }
  return Object.assign(site, { openTab });
}

const stateOf = (page) =>
  eventually(() => page.evaluate(() => ({ ...app.auth.getState(), error: undefined })));

async function submit(page, selector, name?) {
  const press = (selector, name) => {
    if (name) document.querySelector('input').value = name;
    const button = document.querySelector(selector);
    setTimeout(() => button.click());
    return !!button;
  };
  await eventually(() => page.evaluate(press, selector, name)).toBe(true);
}

async function signIn(page, name) {
  await submit(page, '#sign-in', name);
  await stateOf(page).toMatchObject({ claims: { sub: name } });
}

async function signOut(page) {
  await page.evaluate(() => void app.logOut());
  await submit(page, '#sign-out');
  await stateOf(page).toMatchObject({ status: 'anonymous', endedBy: 'logout' });
}

describeInBrowsers('single sign-on', (name) => {
  let browser;
  beforeAll(async () => void (browser = await launch(name)));
  afterAll(() => browser?.close());

  async function signedInTabs(count, hasWorker = false) {
    const site = await startSite(browser, hasWorker);
    const tabs = [await site.openTab()];
    await signIn(tabs[0], 'ann');
    while (tabs.length < count) tabs.push(await site.openTab());
    for (const tab of tabs) await stateOf(tab).toMatchObject({ status: 'authenticated' });
    const users = async () =>
      (await Promise.all(tabs.map((tab) => tab.evaluate(() => app.users())))).flat();
    return { site, tabs, users };
  }

  it("reaches the provider's logout 20 times of 20 past a slow revocation, and no tab signs back in", async () => {
    const { site, tabs } = await signedInTabs(2);
    await tabs[0].bringToFront();
    for (let round = 1; round <= 20; round++) {
      // The revocation lasts until both tabs have had their chance to go to the login.
      site.detours.set('/token/revocation', async (_, next) => {
        for (const tab of tabs) await stateOf(tab).toMatchObject({ endedBy: 'logout' });
        next();
      });
      await signOut(tabs[0]);
      expect(site).toMatchObject({ endPages: round, logins: round });
      await tabs[0].evaluate(() => void app.logIn());
      await signIn(tabs[0], 'ann');
      await stateOf(tabs[1]).toMatchObject({ status: 'authenticated' });
    }
  });

  it('gives two audiences in three tabs their own tokens through ten expiries, a 503 and a change of user', async () => {
    const { site, tabs, users } = await signedInTabs(3);
    for (let round = 0; round <= 10; round++) {
      if (round === 5)
        site.detours.set('/token', (response) =>
          response.set('access-control-allow-origin', '*').sendStatus(503),
        );
      expect(await users()).toEqual(times(9, () => 'ann'));
      site.expire();
    }
    await tabs[0].bringToFront();
    await signOut(tabs[0]);
    await tabs[0].evaluate(() => void app.logIn());
    await signIn(tabs[0], 'bob');
    for (const tab of tabs) await stateOf(tab).toMatchObject({ claims: { sub: 'bob' } });
    expect(await users()).toEqual(times(9, () => 'bob'));
    expect(site).toMatchObject({ refusals: 0, misdirected: 0 });
  });

  it("loses nothing to a reload during its own audience's call, with the worker", async () => {
    const { site, tabs, users } = await signedInTabs(3, true);
    const [arrived, release] = [gate(), gate()];
    site.detours.set('/token', (_, next) => (arrived.open(), release.opened.then(next)));
    await tabs[0].evaluate(() => void app.userAt(1));
    await arrived.opened;
    await tabs[0].reload();
    await stateOf(tabs[0]).toMatchObject({ status: 'authenticated' });
    const mail = tabs[0].evaluate(() => app.userAt(2));
    release.open();
    expect([await mail, ...(await users())]).toEqual(times(10, () => 'ann'));
    expect(site).toMatchObject({ refusals: 0, misdirected: 0 });
  });

  it("loses nothing to another tab's reload during an audience's call", async () => {
    const { site, tabs, users } = await signedInTabs(3);
    const [arrived, release] = [gate(), gate()];
    site.detours.set('/token', (_, next) => (arrived.open(), release.opened.then(next)));
    const slow = tabs[0].evaluate(() => app.userAt(1));
    await arrived.opened;
    await tabs[1].reload();
    await stateOf(tabs[1]).toMatchObject({ status: 'authenticated' });
    const all = users();
    release.open();
    expect([await slow, ...(await all)]).toEqual(times(10, () => 'ann'));
    expect(site).toMatchObject({ refusals: 0, misdirected: 0 });
  });
});
