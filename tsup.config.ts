import { readFileSync } from 'node:fs';
import { defineConfig, type Options } from 'tsup';
import { PRIVATE_NAMES } from './scripts/private-names.mjs';

const entry = {
  index: 'src/index.ts',
  react: 'src/react/index.ts',
  vue: 'src/vue/index.ts',
  msw: 'src/msw/index.ts',
  server: 'src/server/index.ts',
  dpop: 'src/dpop/index.ts',
};
const { index, server, dpop, ...bindings } = entry;

/**
 * @param main The server entry imports that, so that an app has one client and one `AuthError`.
 */
function common(format: 'esm' | 'cjs', main?: string): Options {
  const fromMain = main ? /^(\.\.\/)+index\.js$|\/auth-error\.js$/ : /^$/;
  return {
    format,
    target: 'es2021',
    platform: 'neutral',
    // Each entry is one file, so the main one shares no chunk with the test kit.
    splitting: false,
    esbuildPlugins: [
      {
        name: 'main-entry',
        setup: (build) =>
          build.onResolve({ filter: fromMain }, ({ importer }) =>
            importer.includes('node_modules') ? undefined : { path: main, external: true },
          ),
      },
    ],
  };
}

/** The main entry as ESM, which is what a page's bundle holds. */
function forPages(name: string, dropLabels: string[] = []): Options {
  const mangleProps = new RegExp(`^(${PRIVATE_NAMES.join('|')})$`);
  return {
    ...common('esm'),
    entry: { [name]: index },
    esbuildOptions: (options) => void Object.assign(options, { mangleProps, dropLabels }),
  };
}

const declarations: Options = {
  entry,
  format: ['esm', 'cjs'],
  // tsup itself sets `baseUrl`, which TypeScript 6 deprecates.
  dts: { only: true, compilerOptions: { ignoreDeprecations: '6.0' } },
};

export default defineConfig([
  forPages('index'),
  // A browser's production build has no statement that is labelled `DEV`: no checks and no advice.
  forPages('index.production', ['DEV']),
  { ...common('esm'), entry: { ...bindings, dpop } },
  // By name, since a bundler for an edge runtime gives the app the production build.
  { ...common('esm', 'axios-auth-client'), entry: { server } },
  { ...common('cjs'), entry: { index, ...bindings } },
  // jose is ESM only, which Jest and older versions of Node 20 cannot require.
  {
    ...common('cjs', './index.cjs'),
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
  // They take longer than all the rest, and only some tests read them.
  ...(process.env.NO_TYPES ? [] : [declarations]),
]);
