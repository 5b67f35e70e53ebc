import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import react from '@vitejs/plugin-react';
import type { RequestHandler } from 'express';
import { build, type InlineConfig } from 'vite';

const src = fileURLToPath(new URL('../../src', import.meta.url));

/** An app takes this file from the package: see docs/browser/reloads.md. */
const WORKER: InlineConfig = {
  configFile: false,
  logLevel: 'warn',
  build: {
    write: false,
    lib: {
      entry: `${src}/worker/service-worker.ts`,
      formats: ['iife'],
      name: 'worker',
      fileName: () => 'worker.js',
    },
  },
};

/** Builds the page in memory, from the library's source, so that it needs no `dist` and leaves none. */
export async function bundlePage(): Promise<RequestHandler> {
  const result = await build({
    root: fileURLToPath(new URL('page', import.meta.url)),
    configFile: false,
    logLevel: 'warn',
    plugins: [react()],
    resolve: {
      alias: [
        { find: /^axios-auth-client$/, replacement: `${src}/index.ts` },
        { find: /^axios-auth-client\/(\w+)$/, replacement: `${src}/$1/index.ts` },
      ],
    },
    build: { write: false, sourcemap: true, chunkSizeWarningLimit: Infinity },
  });
  const files = [result, await build(WORKER)]
    .flat()
    .flatMap((bundle) => ('output' in bundle ? bundle.output : []));

  return (request, response, next) => {
    const name = request.path.slice(1) || 'index.html';
    const file = files.find(({ fileName }) => fileName === name);
    if (!file) return next();
    response.type(extname(name)).send(Buffer.from(file.type === 'chunk' ? file.code : file.source));
  };
}
