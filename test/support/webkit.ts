// The part of Puppeteer's API that the browser tests use, over WebKitGTK's plain WebDriver.
import { EventEmitter } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { startWebKitDriver } from './webkit-driver.js';

const POLL_MS = 10;

/** Runs in the page. Handler properties, so that a test which counts listeners sees none of ours. */
const PRELUDE = `
  const driven = (window.driven ??= { outcomes: {}, handles: {}, errors: [] });
  window.onerror ??= (message) => void driven.errors.push(String(message));
  window.onunhandledrejection ??= ({ reason }) => void driven.errors.push(String(reason));`;

const startScript = (expression, id) => `${PRELUDE}
  driven.outcomes[${id}] = null;
  (async () => (${expression}))().then(
    (value) => (driven.outcomes[${id}] = { value }),
    (error) => (driven.outcomes[${id}] = { error: String(error?.message ?? error) }),
  );`;

/** WebDriver's own serialisation would turn `undefined` into `null`. */
const pollScript = (id) => `${PRELUDE}
  const outcome = ${id} in driven.outcomes ? driven.outcomes[${id}] : { error: 'The page is gone.' };
  if (outcome) delete driven.outcomes[${id}];
  return JSON.stringify({ outcome, errors: driven.errors.splice(0) });`;

function expressionOf(work, args) {
  if (typeof work === 'string') return work;
  const sourceOf = (arg) => arg?.handleSource ?? JSON.stringify(arg) ?? 'undefined';
  return `(${work})(${args.map(sourceOf).join(', ')})`;
}

export async function launchWebKit(executable, browserArgs?: string[]) {
  const { command, stop } = await startWebKitDriver(executable, browserArgs);
  /** This window stays blank, as the session would end with the last one. */
  const home = await command('GET', '/window');
  const pages = new Set<any>();
  let current = home;
  let queue: Promise<unknown> = Promise.resolve();
  let lastId = 0;

  /** The driver does one thing at a time, in one window. */
  function inWindow(handle, method, path, body?) {
    const result = queue.then(async () => {
      if (current !== handle) await command('POST', '/window', { handle });
      current = handle;
      return command(method, path, body);
    });
    queue = result.catch(() => {});
    return result;
  }

  async function newPage() {
    const { handle } = await inWindow(home, 'POST', '/window/new', { type: 'window' });
    const send = (method, path, body?) => inWindow(handle, method, path, body);
    const execute = (script) => send('POST', '/execute/sync', { script, args: [] });

    const page = Object.assign(new EventEmitter(), {
      send,
      goto: (url) => send('POST', '/url', { url }),
      reload: () => send('POST', '/refresh'),
      isClosed: () => !pages.has(page),
      async close() {
        pages.delete(page);
        await send('DELETE', '/window');
      },

      /** Starts the work and polls for its end, so that other windows can be driven meanwhile. */
      async evaluate(work, ...args) {
        const id = ++lastId;
        await execute(startScript(expressionOf(work, args), id));
        for (; ; await delay(POLL_MS)) {
          const { outcome, errors } = JSON.parse(await execute(pollScript(id)));
          for (const message of errors) page.emit('pageerror', new Error(message));
          if (outcome && 'error' in outcome) throw new Error(outcome.error);
          if (outcome) return outcome.value;
        }
      },

      async evaluateHandle(work, ...args) {
        const handleSource = `driven.handles[${++lastId}]`;
        await page.evaluate(`void (${handleSource} = await ${expressionOf(work, args)})`);
        const evaluate = (work, ...args) => page.evaluate(work, { handleSource }, ...args);
        return { handleSource, evaluate };
      },
    });
    pages.add(page);
    return page;
  }

  const profile = {
    newPage,
    /** WebDriver shows only the cookies that an open page would send for its own URL. */
    async cookies() {
      const all = await Promise.all([...pages].map((page) => page.send('GET', '/cookie')));
      const byScope = all.flat().map((one) => [[one.name, one.domain, one.path].join(), one]);
      const cookies: any[] = Object.values(Object.fromEntries(byScope));
      return cookies.map((cookie) => ({ ...cookie, session: !cookie.expiry }));
    },
    /** Removes the cookies of each open page's host, whatever their paths. */
    async clearCookies() {
      for (const page of pages) await page.send('DELETE', '/cookie');
    },
  };
  return { newPage, defaultBrowserContext: () => profile, close: stop };
}
