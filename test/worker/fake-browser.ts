// A page and its service worker in one process: both run src/worker, and talk over real
// MessageChannels. test/browser/worker.test.ts has what only a real engine can show.
import { text } from 'node:stream/consumers';
import axios from 'axios';
import { createWorkerAdapter } from 'axios-auth-client';
import { IDBFactory } from 'fake-indexeddb';
import { onTestFinished, vi } from 'vitest';
import { listen } from '../../examples/api/listen.js';

/** For `vi.waitUntil`, whose own patience is too short for a busy machine. */
export const SOON = { interval: 1, timeout: 20_000 };

let started = 0;

function createLocks() {
  const last = new Map();
  return {
    request(name, work) {
      const turn = Promise.resolve(last.get(name)).then(work, work);
      last.set(name, turn);
      return turn;
    },
  };
}

/** A server that notes each call. `answer` may be replaced, and by default counts. */
export async function startServer() {
  const server: any = {
    calls: [],
    answer: (response) => response.end(JSON.stringify({ count: server.calls.length })),
    file: (response) => response.setHeader('Content-Type', 'text/javascript').end(),
  };
  const { url, close } = await listen(async (request, response) => {
    if (request.url!.endsWith('.js')) return server.file(response);
    const { method, url, headers } = request;
    server.calls.push({ method, url, headers, body: await text(request) });
    server.answer(response, request);
  });
  onTestFinished(close);
  return Object.assign(server, { url });
}

/** The query makes it a new module, as a browser starts the script anew. */
export const startNewWorker = () =>
  import(/* @vite-ignore */ `../../src/worker/service-worker.ts?start=${++started}`);

export async function openBrowser({ hasLocks = true, startWorker = startNewWorker } = {}) {
  const server = await startServer();
  const events = new EventTarget();
  const work: Promise<unknown>[] = [];

  const worker = Object.assign(new EventTarget(), {
    state: 'activated',
    scriptURL: `${server.url}/assets/worker.js`,
    /** What pages have sent. */
    messages: [] as any[],
    /** Tells which messages reach the script. */
    receives: (() => true) as (message) => boolean,
    postMessage(data, ports: MessagePort[] = []) {
      worker.messages.push(data);
      if (!worker.receives(data)) return;
      const waitUntil = (promise) => work.push(promise);
      const fields = { data: structuredClone(data), ports, waitUntil };
      events.dispatchEvent(Object.assign(new Event('message'), fields));
    },
    become(state) {
      worker.state = state;
      worker.dispatchEvent(new Event('statechange'));
    },
  });
  const scope = `${server.url}/assets/__axios-auth-client__/`;
  const registration: any = { scope, active: worker, update: vi.fn(async () => {}) };
  const container = {
    register: vi.fn(async (): Promise<any> => registration),
    getRegistration: vi.fn(async (): Promise<any> => registration),
  };

  vi.stubGlobal('location', new URL('/app/', server.url));
  vi.stubGlobal('indexedDB', new IDBFactory());
  vi.stubGlobal('navigator', {
    serviceWorker: container,
    ...(hasLocks && { locks: createLocks() }),
  });
  vi.stubGlobal('addEventListener', events.addEventListener.bind(events));
  vi.stubGlobal('removeEventListener', events.removeEventListener.bind(events));
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  await startWorker();

  return {
    server,
    worker,
    registration,
    container,
    warnings: () => warn.mock.calls.flat(),
    /** Resolves when the worker has done all that it was asked to. */
    idle: () => Promise.all(work),
    violatePolicy: (effectiveDirective) =>
      events.dispatchEvent(
        Object.assign(new Event('securitypolicyviolation'), { effectiveDirective }),
      ),
    /** A new page's `http`. */
    page: (workerUrl: any = '/assets/worker.js') =>
      axios.create({ baseURL: server.url, adapter: createWorkerAdapter(workerUrl) }),
    /** From now on, pages are gone before they can say that they have taken a reply. */
    losePages: () => (worker.receives = ({ type }) => type !== 'taken'),
  };
}

/** The config of a call that spends a token, as the client makes it. */
export const spending = (secret, config = {}): any => ({
  getRefreshSecret: () => secret,
  ...config,
});
