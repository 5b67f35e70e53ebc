import { expect, it, onTestFinished, vi } from 'vitest';
import { start } from '../../examples/bff/start.js';
import { describeInBrowsers, launch } from '../support/browsers.js';
import { eventually } from './support/tab.js';

describeInBrowsers('examples/bff', (name) => {
  it('signs in, survives an expiry, streams, moves 20 MB each way and signs out, with no token in the page', async () => {
    const { appUrl, listeners, close } = await start({ accessTokenSeconds: 900 });
    const browser = await launch(name);
    onTestFinished(async () => void (await browser.close(), await close(), vi.useRealTimers()));

    const [tokens, sent] = [new Set<string>(), [] as string[]];
    const { api, app } = listeners as any;
    Object.assign(listeners, {
      api: (request, response) => (
        tokens.add(request.headers.authorization.slice(7)),
        api(request, response)
      ),
      // All that the app writes to the browser, headers included.
      app(request, response) {
        const { socket } = request;
        if (!Object.hasOwn(socket, 'write')) {
          const write = socket.write.bind(socket);
          socket.write = (chunk, ...rest) => (
            sent.push(String(Buffer.from(chunk).subarray(0, 9999))),
            write(chunk, ...rest)
          );
        }
        app(request, response);
      },
    });

    const page = await browser.newPage();
    const text = (selector) =>
      eventually(() => page.$eval(selector, (element) => element.textContent));
    const click = async (selector) =>
      (await page.waitForSelector(selector, { visible: true })).click();
    await page.goto(appUrl);
    await click('#login');
    await (await page.waitForSelector('input')).type('ann');
    await click('#sign-in');
    await text('#greeting').toBe('Hello, ann');
    await text('#clock').toMatch(/\d:\d/);

    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 901_000, shouldAdvanceTime: true });
    const echoed = await page.evaluate(async () => {
      const body = new Uint8Array(20 * 2 ** 20).map((_, index) => index % 251);
      const back = new Uint8Array(
        await (await fetch('/api/echo', { method: 'POST', body })).arrayBuffer(),
      );
      return { length: back.length, isSame: back.every((byte, index) => byte === body[index]) };
    });
    expect([echoed, tokens.size]).toEqual([{ length: 20 * 2 ** 20, isSame: true }, 2]);

    await click('#logout');
    await click('#sign-out');
    await text('#greeting').toBe('Hello, visitor');
    await click('#login');
    await page.waitForSelector('#sign-in');
    expect(sent.join()).toMatch(/auth\.session=[\w-]{43};/);
    expect(sent.join()).not.toMatch(/eyJ[\w-]+\.|refresh_token/);
  }, 120_000);
});
