import { defineConfig } from 'tsup';

export default defineConfig([
  {
    entry: { index: 'src/index.ts', react: 'src/react/index.ts', msw: 'src/msw/index.ts' },
    format: ['esm', 'cjs'],
    target: 'es2021',
    platform: 'neutral',
    // tsup itself sets `baseUrl`, which TypeScript 6 deprecates.
    dts: { compilerOptions: { ignoreDeprecations: '6.0' } },
    // Each entry is one file, so the main one shares no chunk with the test kit.
    splitting: false,
    sourcemap: true,
    // The two builds run side by side.
    clean: ['!worker.js'],
  },
  // A classic script that imports nothing, since the app serves it as it is.
  {
    entry: { worker: 'src/worker/service-worker.ts' },
    format: 'iife',
    target: 'es2021',
    platform: 'browser',
    outExtension: () => ({ js: '.js' }),
  },
]);
