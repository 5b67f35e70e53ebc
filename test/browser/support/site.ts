import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import express from 'express';
import { onTestFinished } from 'vitest';
import { createExampleApi, type ExampleApiOptions } from '../../../examples/api/app.js';
import { listen } from '../../../examples/api/listen.js';
import { gate } from '../../support/backend.js';

const PAGE = `<!doctype html><title>App</title><link rel="icon" href="data:,"><script src="/app.js"></script>`;

let bundling;
function bundle() {
  const entryPoints = [fileURLToPath(new URL('app.js', import.meta.url))];
  return (bundling ??= build({ entryPoints, bundle: true, write: false }));
}

const usedUrls = new Set();
/** A port that has served before would come with its origin's storage. */
async function listenOnNewPort(app) {
  const { url, close } = await listen(app);
  onTestFinished(close);
  if (usedUrls.has(url)) return listenOnNewPort(app);
  usedUrls.add(url);
  return url;
}

/** Serves the app, and the example API under `/api`, on loopback until the test ends. */
export async function serveSite(options: ExampleApiOptions = {}) {
  const script = (await bundle()).outputFiles[0].text;
  const allowedOrigins: string[] = [];
  const api = createExampleApi({ refreshesPerMinute: 1e6, allowedOrigins, ...options });
  const seen: any[] = [];
  const detours = new Map();

  const routes = express.Router();
  const app = express().use(routes);
  app.use('/api', (request, response, next) => {
    const { method, path, headers } = request;
    if (method === 'OPTIONS') return next();
    seen.push({ method, path, headers });
    const detour = detours.get(path);
    return detour ? detour(request, response, next) : next();
  });
  app.use('/api', api.app);
  app.get('/app.js', (_request, response) => void response.type('js').send(script));
  app.use((_request, response) => void response.send(PAGE));
  const url = await listenOnNewPort(app);

  const site = {
    sessions: api.sessions,
    counts: api.sessions.counts,
    conditions: api.conditions,
    allowedOrigins,
    seen,
    /** A test's own pages and files. They come before all else. */
    routes,
    origin: (host = '127.0.0.1') => url.replace('127.0.0.1', host),
    /** Serves the same site on another port too. */
    secondOrigin: () => listenOnNewPort(app),
    calls: (path) => seen.filter((request) => request.path === path),

    /** Puts an Express handler in front of an API path. Returns the undo. */
    on(path, handler) {
      detours.set(path, handler);
      return () => detours.delete(path);
    },
    /** Drops the connection of each request to a path, as when offline. Returns the undo. */
    cut: (path) => site.on(path, (_request, response) => response.destroy()),

    /** Keeps the next `count` requests to a path from the API, until `release()` lets all go. */
    hold(path, count = 1) {
      const [arrival, release] = [gate(), gate()];
      const undo = site.on(path, (request, _response, next) => {
        void release.opened.then(() => request.socket.destroyed || next());
        if (--count) return;
        undo();
        arrival.open();
      });
      return { arrived: arrival.opened, release: release.open };
    },
  };
  return site;
}
