import { setTimeout as delay } from 'node:timers/promises';
import { build } from 'esbuild';
import express from 'express';
import { tsImport } from 'tsx/esm/api';

const ROUNDS = 40;
const NAMES = ['axios-auth-client', 'axios-auth-refresh', 'axios-auth-refresh-queue', 'axios-jwt'];
const load = (path) => tsImport(path, import.meta.url);

/** Six tabs send a request at once with a token that has expired. The server ends a session at a reuse. */
async function lostOf(browser, name, script) {
  const [{ createExampleApi }, { listen }] = await Promise.all(
    ['app', 'listen'].map((file) => load(`../examples/api/${file}.ts`)),
  );
  // axios-jwt acts on a token's own expiry alone, which to it is ten seconds early.
  const accessTokenSeconds = name === 'axios-jwt' ? 5 : 900;
  const { app, sessions, conditions } = createExampleApi({
    refreshesPerMinute: 1e6,
    accessTokenSeconds,
  });
  conditions.refreshDelayMs = 20;
  const page = `<link rel="icon" href="data:,"><script src="/page.js"></script>`;
  const { url, close } = await listen(
    express()
      .get('/', (_, response) => response.send(page))
      .get('/page.js', (_, response) => response.type('js').send(script))
      .use(app),
  );
  const tabs = [];
  while (tabs.length < 6) {
    tabs.push(await browser.newPage());
    await tabs.at(-1).goto(`${url}/?${name}`);
  }
  const inAll = (code) => Promise.all(tabs.map((tab) => tab.evaluate(code)));
  let lost = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const { accessToken, refreshToken } = await sessions.open('demo');
    await tabs[0].evaluate((tokens) => window.logIn(tokens), { accessToken, refreshToken });
    await delay(200);
    sessions.expireAccessTokens();
    const { reuses } = sessions.counts;
    await inAll('ready()');
    await tabs[0].evaluate('go()');
    await inAll('done.then(() => {})');
    if (sessions.counts.reuses > reuses) lost++;
  }
  await Promise.all([...tabs.map((tab) => tab.close()), close()]);
  return lost;
}

export async function race() {
  const { findBrowser, launch } = await load('../test/support/browsers.ts');
  const { outputFiles } = await build({
    entryPoints: ['bench/race-page.js'],
    bundle: true,
    write: false,
  });
  const rows = Object.fromEntries(NAMES.map((name) => [name, {}]));
  for (const engine of ['chromium', 'firefox'].filter(findBrowser)) {
    const browser = await launch(engine);
    for (const name of NAMES) {
      rows[name][`lost of ${ROUNDS}, ${engine}`] = await lostOf(browser, name, outputFiles[0].text);
    }
    await browser.close();
  }
  return rows;
}
