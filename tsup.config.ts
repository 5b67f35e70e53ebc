import { readFileSync } from 'node:fs';
import { defineConfig, type Options } from 'tsup';

const entry = {
  index: 'src/index.ts',
  react: 'src/react/index.ts',
  msw: 'src/msw/index.ts',
  server: 'src/server/index.ts',
  dpop: 'src/dpop/index.ts',
};
const { server, dpop, ...withoutJose } = entry;

/** The other entries import the main one, so that an app has one client and one `AuthError`. */
function common(format: 'esm' | 'cjs'): Options {
  const path = format === 'esm' ? './index.js' : './index.cjs';
  return {
    format,
    target: 'es2021',
    platform: 'neutral',
    // Each entry is one file, so the main one shares no chunk with the test kit.
    splitting: false,
    sourcemap: true,
    esbuildPlugins: [
      {
        name: 'main-entry',
        setup: (build) =>
          build.onResolve({ filter: /^(\.\.\/)+index\.js$/ }, ({ importer }) =>
            importer.includes('node_modules') ? undefined : { path, external: true },
          ),
      },
    ],
  };
}

export default defineConfig([
  { ...common('esm'), entry },
  { ...common('cjs'), entry: withoutJose },
  // jose is ESM only, which Jest and older versions of Node 20 cannot require.
  {
    ...common('cjs'),
    entry: { server, dpop },
    noExternal: ['jose'],
    footer: {
      js: `/*! Includes jose.\n\n${readFileSync('node_modules/jose/LICENSE.md', 'utf8')}*/`,
    },
  },
  // A classic script that imports nothing, since the app serves it as it is.
  {
    entry: { worker: 'src/worker/service-worker.ts' },
    format: 'iife',
    target: 'es2021',
    platform: 'browser',
    outExtension: () => ({ js: '.js' }),
  },
  {
    entry,
    format: ['esm', 'cjs'],
    // tsup itself sets `baseUrl`, which TypeScript 6 deprecates.
    dts: { only: true, compilerOptions: { ignoreDeprecations: '6.0' } },
  },
]);
