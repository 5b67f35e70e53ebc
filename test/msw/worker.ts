import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';
import express from 'express';
import { onTestFinished } from 'vitest';
import { listen } from '../../examples/api/listen.js';
import { launch } from '../support/browsers.js';

const PAGE = `
  import { setupWorker } from 'msw/browser';
  import { journey } from './journey.js';
  const worker = setupWorker();
  const started = worker.start({ quiet: true });
  window.journey = (...args) => started.then(() => journey((...all) => worker.use(...all), ...args));
`;

/** Opens a page whose service worker runs the msw that is installed in a folder. */
export async function openWorkerPage(browserName, folder = process.cwd()) {
  const mswFromFolder = {
    name: 'msw-from-folder',
    setup({ onResolve, resolve }) {
      onResolve({ filter: /^msw(\/|$)/ }, ({ path, kind, resolveDir }) =>
        resolveDir === folder ? undefined : resolve(path, { kind, resolveDir: folder }),
      );
    },
  };
  const { outputFiles } = await build({
    stdin: { contents: PAGE, resolveDir: import.meta.dirname },
    tsconfig: 'examples/tsconfig.json',
    plugins: [mswFromFolder],
    bundle: true,
    write: false,
  });
  const worker = createRequire(join(folder, 'index.js')).resolve('msw/mockServiceWorker.js');

  const app = express();
  app.get('/', (_, response) => response.send('<!doctype html><script src="page.js"></script>'));
  app.get('/page.js', (_, response) => response.type('js').send(outputFiles[0].text));
  app.get('/mockServiceWorker.js', (_, response) => response.type('js').send(readFileSync(worker)));
  const [site, otherOrigin] = [await listen(app), await listen(express())];
  onTestFinished(site.close);
  onTestFinished(otherOrigin.close);

  const browser = await launch(browserName);
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(site.url);
  return {
    otherOrigin: otherOrigin.url,
    journey: (...args) => page.evaluate((args) => (window as any).journey(...args), args),
    cookies: () => page.evaluate(() => document.cookie),
  };
}
