// The Vue recipes in an app with Pinia and vue-router, built by Vite for production.
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import vue from '@vitejs/plugin-vue';
import express from 'express';
import { build } from 'vite';
import { expect, it } from 'vitest';
import { describeInBrowsers } from '../support/browsers.js';
import { scratchFolder } from '../support/commands.js';
import { eventually } from './support/tab.js';
import { useBrowser } from './support/visit.js';

declare const app: any;

async function serveApp(site, httpOnly?) {
  const outDir = scratchFolder();
  const alias = {
    'axios-auth-client/vue': resolve('dist/vue.js'),
    'axios-auth-client': resolve('dist/index.production.js'),
  };
  await build({
    root: 'test/browser/vue-app',
    configFile: false,
    logLevel: 'silent',
    plugins: [vue()],
    resolve: { alias },
    build: { outDir },
  });
  const page = `${readFileSync(join(outDir, 'index.html'), 'utf8')}<script>HTTP_ONLY = ${!!httpOnly}</script>`;
  site.routes
    .use(express.static(outDir, { index: false }))
    .get(['/notes', '/login'], (_, response) => response.send(page));
}

const shown = (page) =>
  eventually(() =>
    page.evaluate(
      () => `${location.pathname}${location.search} ${document.querySelector('#app').textContent}`,
    ),
  );

describeInBrowsers('a Vue app', (name) => {
  const visit = useBrowser(name);

  it('signs in, survives an expiry, says when the session has expired, and signs out', async () => {
    const { site, openPage } = await visit();
    await serveApp(site);
    const page = await openPage();
    const logIn = () =>
      page.evaluate(() =>
        app.logIn({ username: 'ann', password: 'demo' }).then(() => void app.router.push('/notes')),
      );
    await page.goto(`${site.origin()}/notes`);
    await shown(page).toBe('/login?next=/notes Login');
    await logIn();
    await shown(page).toBe('/notes Sign outNotes of ann');
    site.sessions.expireAccessTokens();
    expect(await page.evaluate(async () => (await app.api.get('/me')).data.user)).toBe('ann');

    await page.evaluate(() => app.auth.endSession());
    await shown(page).toBe('/login?next=/notes Your session has expired.Login');
    await logIn();
    await shown(page).toBe('/notes Sign outNotes of ann');
    await page.evaluate(() => document.querySelector('button').click());
    await shown(page).toBe('/login Login');
  });

  it('waits out an outage, and does not go to the login', async () => {
    const { site, openTab } = await visit({ httpOnly: 'refresh' });
    await serveApp(site, true);
    const tab = await openTab();
    await tab.login('ann');
    site.conditions.refreshIsDown = true;
    await tab.page.goto(`${site.origin()}/notes`);
    await eventually(() => tab.run(() => app.auth.getState().error?.code)).toBe(
      'ERR_REFRESH_FAILED',
    );
    await shown(tab.page).toBe('/notes ');
    site.conditions.refreshIsDown = false;
    await shown(tab.page).toBe('/notes Notes of ann');
  });
});
