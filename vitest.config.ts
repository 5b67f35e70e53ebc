import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const src = fileURLToPath(new URL('src', import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^axios-auth-client$/, replacement: `${src}/index.ts` },
      { find: /^axios-auth-client\/(\w+)$/, replacement: `${src}/$1/index.ts` },
    ],
  },
  test: {
    include: ['test/**/*.test.{ts,tsx}'],
    tags: [
      {
        name: 'full-build',
        description: 'Option checks, advice and set-up warnings, which the production build lacks.',
      },
    ],
    restoreMocks: true,
    unstubGlobals: true,
    // Generous, as no test measures time: a slow machine must not fail one.
    testTimeout: 30_000,
    hookTimeout: 60_000,
    coverage: { include: ['src'] },
  },
});
