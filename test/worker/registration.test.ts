import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { SOON, openBrowser } from './fake-browser.js';

let browser;
beforeEach(async () => void (browser = await openBrowser()));

const callsThroughWorker = () =>
  browser.worker.messages.filter(({ type }) => type === 'call').length;

/** Makes two calls, and expects both to go directly, with one warning. */
async function expectFallback(cause, http = browser.page(), config = {}) {
  const before = callsThroughWorker();
  const call = { method: 'post', url: '/refresh', ...config };
  const responses = [await http.request(call), await http.request(call)];
  expect(responses).toMatchObject([{ status: 200 }, { status: 200 }]);
  expect(callsThroughWorker()).toBe(before);
  expect(browser.warnings()).toEqual([expect.stringContaining(cause)]);
}

describe('the worker', () => {
  it('is registered with a scope that holds no page, and checked for a newer file', async () => {
    const url = new URL('/assets/worker.js', browser.server.url);
    await browser.page(url).post('/refresh');
    const scope = `${url.origin}/assets/__axios-auth-client__/`;
    expect(browser.container.register).toHaveBeenCalledExactlyOnceWith(url, { scope });
    expect(browser.registration.update).toHaveBeenCalledOnce();
    expect(callsThroughWorker()).toBe(1);
  });

  it('serves a page whose own copy of the file a deploy has removed', async () => {
    browser.container.register.mockRejectedValue(new TypeError('Not found'));
    await browser.page().post('/refresh');
    expect([callsThroughWorker(), browser.warnings()]).toEqual([1, []]);
  });

  it("is not mistaken for the app's own", async () => {
    const own = { scope: `${browser.server.url}/`, active: { postMessage: vi.fn() } };
    browser.container.getRegistration.mockResolvedValue(own);
    await browser.page().post('/refresh');
    expect(own.active.postMessage).not.toHaveBeenCalled();
    expect(callsThroughWorker()).toBe(1);
  });

  it('is waited for while it installs', async () => {
    const { worker, registration } = browser;
    Object.assign(registration, { active: null, installing: worker });
    worker.state = 'installing';
    const listening = vi.spyOn(worker, 'addEventListener');
    const call = browser.page().post('/refresh');
    await vi.waitUntil(() => listening.mock.calls.length, SOON);
    expect(worker.messages).toEqual([]);

    worker.become('activated');
    await call;
    expect(callsThroughWorker()).toBe(1);
    expect(registration.update).not.toHaveBeenCalled();
  });

  it('is looked for again if it is replaced before it has answered', async () => {
    const { worker } = browser;
    worker.receives = () => {
      worker.receives = () => true;
      worker.become('redundant');
      return false;
    };
    await browser.page().post('/refresh');
    expect(worker.messages.map(({ type }) => type)).toEqual(['ping', 'ping', 'call']);
  });
});

describe('calls go directly, with one warning,', () => {
  it.each([
    ['', 'its URL must be a non-empty string or a URL'],
    [{ default: '/worker.js' }, 'its URL must be a non-empty string or a URL'],
    ['data:text/javascript,', 'the bundler has inlined it'],
    ['https://cdn.test/worker.js', "its URL is not on the page's origin"],
  ])('for the URL %j', (url, cause) => expectFallback(cause, browser.page(url)));

  it('on plain HTTP', () => {
    vi.stubGlobal('isSecureContext', false);
    return expectFallback('the page is on plain HTTP');
  });

  it.each(['is null', 'throws'])('where localStorage %s', (how) => {
    vi.stubGlobal('document', {});
    if (how === 'is null') vi.stubGlobal('localStorage', null);
    return expectFallback('storage is blocked');
  });

  it('with no Web Locks', async () => {
    browser = await openBrowser({ hasLocks: false });
    await expectFallback('this browser has no Web Locks');
  });

  it.each([{ data: new Uint8Array(1) }, { responseType: 'arraybuffer' }])('for %j', (config) =>
    expectFallback('the call is not text', browser.page(), config),
  );

  it.each([undefined, { state: 'redundant' }])('if installing leaves %j', (installing) => {
    Object.assign(browser.registration, { active: null, installing });
    return expectFallback('it failed to install');
  });

  const script = (response) => response.setHeader('Content-Type', 'text/JavaScript').end();
  it.each([
    ['/assets/worker.js answers 404', (response) => response.writeHead(404).end()],
    ['is served as text/html', (response) => response.setHeader('Content-Type', 'text/html').end()],
    ['is served as no type', (response) => response.end()],
    ['TypeError: Refused', (response) => response.destroy()],
    ['TypeError: Refused', script, 'img-src'],
    ["the page's Content Security Policy forbids it", script, 'worker-src'],
  ])('if the browser refuses the file: %s', (cause, file, directive?) => {
    browser.server.file = file;
    browser.container.getRegistration.mockResolvedValue(undefined);
    browser.container.register.mockImplementation(async () => {
      if (directive) browser.violatePolicy(directive);
      throw new TypeError('Refused');
    });
    return expectFallback(cause);
  });

  it('once the worker has broken its own Content Security Policy', () => {
    browser.violatePolicy('connect-src');
    return expectFallback('the Content Security Policy that it is served with forbids the call');
  });

  it('once a call has failed under such a policy, which WebKit does not report', async () => {
    const { server } = browser;
    const { answer } = server;
    server.file = (response) => response.setHeader('Content-Security-Policy', 'connect-src').end();
    server.answer = (response) => response.destroy();
    const http = browser.page();
    await expect(http.post('/refresh')).rejects.toMatchObject({ code: 'ERR_NETWORK' });
    await vi.waitUntil(() => browser.warnings().length, SOON);
    server.answer = answer;
    await expectFallback('the Content Security Policy that it is served with', http);
  });

  it('for as long as the worker does not answer', async () => {
    const { worker } = browser;
    const { postMessage } = worker;
    const held = vi.spyOn(worker, 'postMessage').mockImplementation(() => {});
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const http = browser.page();
    const first = http.post('/refresh');
    await vi.advanceTimersByTimeAsync(5000);
    vi.useRealTimers();
    await first;
    await expectFallback('it does not answer', http);
    expect(held).toHaveBeenCalledOnce();

    postMessage(...held.mock.calls[0]);
    held.mockRestore();
    await vi.waitUntil(() => http.post('/refresh').then(callsThroughWorker), SOON);
  });
});

it('goes on through the worker after an outage', async () => {
  const { server } = browser;
  const { answer } = server;
  const fetch = vi.spyOn(globalThis, 'fetch');
  server.answer = (response) => response.destroy();
  const http = browser.page();
  await expect(http.post('/refresh')).rejects.toMatchObject({ code: 'ERR_NETWORK' });
  // The page now fetches the worker's file, to read its policy.
  await fetch.mock.results[1].value;
  await new Promise(setImmediate);
  server.answer = answer;
  await http.post('/refresh');
  expect([callsThroughWorker(), browser.warnings()]).toEqual([2, []]);
});
