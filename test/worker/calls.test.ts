import { once } from 'node:events';
import axios from 'axios';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { SOON, openBrowser, spending, startServer } from './fake-browser.js';

let browser;
beforeEach(async () => void (browser = await openBrowser()));

async function received(config, server = browser.server) {
  await browser.page().request({ method: 'post', url: `${server.url}/refresh`, ...config });
  return server.calls.at(-1);
}

/** Resolves to the response of the next call, which the server leaves open. */
const nextCall = () => new Promise<any>((resolve) => (browser.server.answer = resolve));

describe('the request', () => {
  it('has the method, params, headers and body of its config', async () => {
    const config = {
      method: 'put',
      params: { a: 1 },
      headers: { 'X-Tenant': 't' },
      data: { b: 2 },
    };
    const call = await received(config);
    expect(call).toMatchObject({ method: 'PUT', url: '/refresh?a=1', body: '{"b":2}' });
    expect(call.headers).toMatchObject({ 'x-tenant': 't', 'content-type': 'application/json' });
    expect(call.headers.authorization).toBeUndefined();
  });

  it.each([
    ['get', 'text'],
    ['head', 'text'],
    ['post', undefined],
  ])('has no body and no type for a %s with the data %s', async (method, data) => {
    const { body, headers } = await received({ method, data, headers: { 'Content-Type': 'a/b' } });
    expect([body, headers['content-type']]).toEqual(['', undefined]);
  });

  it.each([
    [{ username: 'app', password: 'sécret' }, 'app:sécret'],
    [{ username: 'app' }, 'app:'],
    [{ password: 'key' }, ':key'],
  ])('has the Basic credentials %j', async (auth, pair) => {
    const { headers } = await received({ auth });
    expect(headers.authorization).toBe(`Basic ${Buffer.from(pair).toString('base64')}`);
  });

  it("resolves a relative URL against the page's base", async () => {
    expect((await received({ baseURL: '', url: 'refresh' })).url).toBe('/app/refresh');
    vi.stubGlobal('localStorage', {});
    vi.stubGlobal('document', { baseURI: `${browser.server.url}/base/`, cookie: '' });
    expect((await received({ baseURL: '', url: 'refresh' })).url).toBe('/base/refresh');
  });

  it.each([
    ['own', {}, { mode: 'same-origin', credentials: 'same-origin' }],
    ['other', { withCredentials: true }, { redirect: 'manual', credentials: 'include' }],
  ])('to the %s origin can be redirected to no third', async (origin, config, init) => {
    const fetch = vi.spyOn(globalThis, 'fetch');
    await received(config, origin === 'own' ? browser.server : await startServer());
    expect(fetch).toHaveBeenCalledExactlyOnceWith(
      expect.any(String),
      expect.objectContaining(init),
    );
  });

  it.each([
    ['own', 'a=1; XSRF-TOKEN=x%3D', {}, 'x='],
    ['own', 'XSRF-TOKEN=100%', {}, '100%'],
    ['own', 'XSRF-TOKEN-2=x', {}, undefined],
    ['own', 'XSRF-TOKEN=x', { withXSRFToken: false }, undefined],
    ['other', 'XSRF-TOKEN=x', {}, undefined],
    ['other', 'XSRF-TOKEN=x', { withXSRFToken: true }, 'x'],
    ['other', 'XSRF-TOKEN=x', { withXSRFToken: () => true }, 'x'],
  ])('to the %s origin, with "%s" and %j, has the XSRF token %s', async (...row) => {
    const [origin, cookie, config, token] = row;
    vi.stubGlobal('localStorage', {});
    vi.stubGlobal('document', { cookie });
    const server = origin === 'own' ? browser.server : await startServer();
    expect((await received(config, server)).headers['x-xsrf-token']).toBe(token);
  });
});

describe('the response', () => {
  it.each([
    ['json', { ok: true }],
    ['text', '{"ok":true}'],
  ])('is read as %s', async (responseType, data) => {
    browser.server.answer = (response) =>
      response.writeHead(201, { 'X-A': 'b' }).end('{"ok":true}');
    expect(await browser.page().post('/refresh', {}, { responseType })).toMatchObject({
      status: 201,
      statusText: 'Created',
      headers: { 'x-a': 'b' },
      data,
      request: { responseURL: `${browser.server.url}/refresh` },
    });
  });

  it.each([
    [304, 'ERR_BAD_RESPONSE'],
    [400, 'ERR_BAD_REQUEST'],
    [499, 'ERR_BAD_REQUEST'],
    [500, 'ERR_BAD_RESPONSE'],
  ])('with status %i rejects with %s', async (status, code) => {
    browser.server.answer = (response) => response.writeHead(status).end();
    const message = `Request failed with status code ${status}`;
    const expected = { code, message, response: { status } };
    await expect(browser.page().post('/refresh')).rejects.toMatchObject(expected);
  });

  it('is a network error if it is a redirect that cannot be followed', async () => {
    vi.spyOn(globalThis, 'fetch').mockResolvedValueOnce({ type: 'opaqueredirect' } as Response);
    await expect(browser.page().post('/refresh')).rejects.toMatchObject({
      code: 'ERR_NETWORK',
      message: 'Network Error: The call was redirected. Use its final URL.',
    });
  });
});

describe('a call that hangs', () => {
  it('is aborted with its signal', async () => {
    const controller = new AbortController();
    const call = browser.page().post('/refresh', {}, { signal: controller.signal });
    const closed = once(await nextCall(), 'close');
    controller.abort();
    await expect(call).rejects.toSatisfy(axios.isCancel);
    await closed;
  });

  it('is aborted at its timeout', async () => {
    nextCall();
    await expect(browser.page().post('/refresh', {}, { timeout: 20 })).rejects.toMatchObject({
      code: 'ECONNABORTED',
      message: 'timeout of 20ms exceeded',
    });
    await browser.idle();
  });

  it.each(['r1', false])('holds up the next, which ends it too (secret: %s)', async (secret) => {
    const first = browser.page().post('/refresh', {}, spending(secret));
    await nextCall();
    const controller = new AbortController();
    const queued = vi.spyOn(navigator.locks, 'request');
    const second = browser
      .page()
      .post('/refresh', {}, spending(secret, { signal: controller.signal }));
    await vi.waitUntil(() => queued.mock.calls.length, SOON);
    controller.abort();
    const [one, two] = await Promise.allSettled([first, second]);
    expect([one, two]).toMatchObject([
      { reason: { code: 'ERR_NETWORK' } },
      { reason: { code: 'ERR_CANCELED' } },
    ]);
    await browser.idle();
    expect(browser.server.calls).toHaveLength(1);
  });

  it('holds up no call with another token, and fails when the worker is replaced', async () => {
    const first = browser.page().post('/refresh', {}, spending('r1'));
    await nextCall();
    browser.worker.become('activated');
    browser.server.answer = (response) => response.end('second');
    expect((await browser.page().post('/refresh', {}, spending('r2'))).data).toBe('second');

    browser.worker.become('redundant');
    await expect(first).rejects.toThrow('Network Error: The service worker was replaced.');
  });
});

it('sends nothing for a signal that aborts while the worker wakes', async () => {
  const controller = new AbortController();
  browser.worker.receives = () => (controller.abort(), true);
  const call = browser.page().post('/refresh', {}, { signal: controller.signal });
  await expect(call).rejects.toSatisfy(axios.isCancel);
  expect(browser.worker.messages).toEqual([{ type: 'ping' }]);
});
