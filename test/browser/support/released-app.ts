import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { expect } from 'vitest';
import { releasedEntry } from '../../support/released.js';

const pageOf = (commit) =>
  `<!doctype html><title>Released</title><link rel="icon" href="data:,"><script src="${commit}.js"></script>`;

/** The same app, on a release in place of the built package. */
async function bundle(commit) {
  const path = releasedEntry(commit);
  const { outputFiles, metafile } = await build({
    entryPoints: [fileURLToPath(new URL('app.js', import.meta.url))],
    bundle: true,
    write: false,
    metafile: true,
    // It names stores that a release lacks, and that its tabs never make.
    logOverride: { 'import-is-undefined': 'silent' },
    plugins: [
      {
        name: 'released',
        setup: (build) => build.onResolve({ filter: /\/dist\/index\.js$/ }, () => ({ path })),
      },
    ],
  });
  expect(Object.keys(metafile.inputs).join()).toContain(`.cache/released/${commit}/`);
  return outputFiles[0].text;
}

const bundles = {};

/** Turns open tabs into ones that were loaded before a deploy. */
export async function loadReleasedApp(site, commit, tabs) {
  const script = await (bundles[commit] ??= bundle(commit));
  site.on(`/released/${commit}`, (_request, response) => response.send(pageOf(commit)));
  site.on(`/released/${commit}.js`, (_request, response) => response.type('js').send(script));
  for (const tab of tabs) {
    await tab.page.goto(`${site.origin()}/api/released/${commit}`);
    await tab.start();
  }
}

/** The release whose tab sent a request, or nothing for a new tab. */
export const releaseOf = ({ headers }) => headers.referer.split('/released/')[1];
