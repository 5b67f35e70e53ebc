import { build } from 'esbuild';
import { expect, it } from 'vitest';
import { describeInBrowsers } from '../support/browsers.js';
import { useBrowser } from './support/visit.js';

/** Signs in on the store that a message names, and answers with the token and the warnings. */
const WORKER = `
  import axios from 'axios';
  import * as library from './dist/index.js';

  onmessage = async ({ data: createStore, ports: [port] }) => {
    const warnings = [];
    console.warn = (message) => warnings.push(message);
    const auth = library.createAuthClient(axios.create(), { store: library[createStore]() });
    for (const token of ['first', 'second']) await auth.setSession(token);
    port.postMessage({ token: await auth.getAccessToken(), warnings });
    auth.dispose();
  };
`;

async function askWorker(kind, createStore) {
  const { port1, port2 } = new MessageChannel();
  const registration =
    kind === 'service worker' && (await navigator.serviceWorker.register('/api/worker.js'));
  const worker: any = registration
    ? (registration.installing ?? registration.waiting ?? registration.active)
    : new Worker('/api/worker.js');
  worker.postMessage(createStore, [port2]);
  const { data } = await new Promise<any>((resolve) => (port1.onmessage = resolve));
  await (registration ? registration.unregister() : worker.terminate());
  return data;
}

describeInBrowsers('a store in a worker', (name) => {
  const visit = useBrowser(name);
  let bundling;

  it.each([
    ['service worker', 'createLocalStorageStore', [/localStorage.*memory/]],
    ['service worker', 'createSessionStorageStore', [/sessionStorage.*memory/]],
    ['service worker', 'createCookieStore', [/cookie.*memory/]],
    ['service worker', 'createMemoryStore', []],
    ['web worker', 'createLocalStorageStore', [/localStorage.*memory/]],
  ])('in a %s, %s works and warns %s', async (kind, createStore, warnings) => {
    const stdin = { contents: WORKER, resolveDir: process.cwd() };
    const { outputFiles } = await (bundling ??= build({ stdin, bundle: true, write: false }));
    const { site, openTab } = await visit();
    site.on('/worker.js', (_request, response) => response.type('js').send(outputFiles[0].text));
    expect(await (await openTab()).run(askWorker, kind, createStore)).toEqual({
      token: 'second',
      warnings: warnings.map((pattern) => expect.stringMatching(pattern)),
    });
  });
});
