import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { expect } from 'vitest';
import { releasedEntry } from '../../support/released.js';

const PAGE = `<!doctype html><title>Released</title><link rel="icon" href="data:,"><script src="released.js"></script>`;

/** The same app, on the last release in place of the built package. */
async function bundle() {
  const path = releasedEntry();
  const { outputFiles, metafile } = await build({
    entryPoints: [fileURLToPath(new URL('app.js', import.meta.url))],
    bundle: true,
    write: false,
    metafile: true,
    plugins: [
      {
        name: 'released',
        setup: (build) => build.onResolve({ filter: /\/dist\/index\.js$/ }, () => ({ path })),
      },
    ],
  });
  expect(Object.keys(metafile.inputs).join()).toContain('.cache/released/');
  return outputFiles[0].text;
}

let bundling;

/** Turns open tabs into ones that were loaded before a deploy. */
export async function loadReleasedApp(site, tabs) {
  const script = await (bundling ??= bundle());
  site.on('/released', (_request, response) => response.send(PAGE));
  site.on('/released.js', (_request, response) => response.type('js').send(script));
  for (const tab of tabs) {
    await tab.page.goto(`${site.origin()}/api/released`);
    await tab.start();
  }
}

export const isFromReleasedApp = ({ headers }) => headers.referer.endsWith('/released');
