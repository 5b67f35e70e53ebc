import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { decodeJwt } from 'jose';
import type { Browser, BrowserContext } from 'puppeteer-core';
import { onTestFinished } from 'vitest';
import { start } from '../../examples/bff/start.js';
import { eventually } from './support/tab.js';

type Server = 'provider' | 'api' | 'app';

/** Runs examples/bff for one browser profile, until the test ends. */
export async function startSite(browser: Browser, timeout?: number) {
  const { appUrl, listeners, close } = await start({ accessTokenSeconds: 900, timeout });
  const context = await browser.createBrowserContext();
  onTestFinished(async () => void (await context.close(), await close()));

  const detours = new Map<string, RequestListener>();
  const requests: { server: Server; request: IncomingMessage; response: ServerResponse }[] = [];
  for (const server of ['provider', 'api', 'app'] as const) {
    const serve: RequestListener = listeners[server];
    listeners[server] = (request: IncomingMessage, response: ServerResponse) => {
      requests.push({ server, request, response });
      (detours.get(`${server} ${request.url}`) ?? serve)(request, response);
    };
  }
  const requestsFor = (at: Server, path: string) =>
    requests.filter(({ server, request }) => server === at && request.url.startsWith(path));

  /** The streams that the API is still writing to. */
  const streams = (): ServerResponse[] =>
    requestsFor('api', '/clock')
      .map(({ response }) => response)
      .filter(({ closed }) => !closed);

  return {
    appUrl,
    requestsFor,
    openTab: () => openTab(context, appUrl),
    streams,
    streamUsers: () =>
      streams().map(({ req }) => decodeJwt(req.headers.authorization.slice(7)).sub),

    /** Answers a path in the server's place. Gives the way to end that. */
    detour(server: Server, path: string, listener: RequestListener): () => void {
      detours.set(`${server} ${path}`, listener);
      return () => void detours.delete(`${server} ${path}`);
    },
  };
}

async function openTab(context: BrowserContext, appUrl: string) {
  const page = await context.newPage();
  await page.goto(appUrl);

  const text = () => eventually(() => page.evaluate(() => document.body.innerText));

  async function click(selector: string): Promise<void> {
    await page.bringToFront();
    await (await page.waitForSelector(selector, { visible: true })).click();
  }

  async function greets(name: string): Promise<void> {
    await text().toMatch(new RegExp(`Hello, ${name}\\s+The API's clock: \\d`));
  }

  async function beginLogin(): Promise<void> {
    await click('#login');
    await page.waitForSelector('#sign-in');
  }

  async function submitLogin(name: string): Promise<void> {
    await page.bringToFront();
    await page.type('input', name);
    await click('#sign-in');
  }

  return {
    page,
    text,
    click,
    greets,
    beginLogin,
    submitLogin,

    async logIn(name: string): Promise<void> {
      await beginLogin();
      await submitLogin(name);
      await greets(name);
    },

    async logOut(): Promise<void> {
      await click('#logout');
      await click('#sign-out');
      await text().toContain('Hello, visitor');
    },
  };
}
