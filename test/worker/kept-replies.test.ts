import axios from 'axios';
import { attachAudience, createAuthClient, createMemoryStore } from 'axios-auth-client';
import { IDBFactory, IDBObjectStore } from 'fake-indexeddb';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { openBrowser, spending } from './fake-browser.js';

let browser;
beforeEach(async () => void (browser = await openBrowser()));

/** Refreshes from a new page, and gives the number of the call that was answered. */
async function refresh(secret = 'r1', config = {}) {
  const call = { method: 'post', url: '/refresh', data: {}, ...spending(secret, config) };
  return (await browser.page().request(call)).data.count;
}

function setClock(now) {
  vi.useFakeTimers({ toFake: ['Date'], now });
  onTestFinished(() => void vi.useRealTimers());
}

it('gives the next page the tokens that the last one did not live to store', async () => {
  const { server } = browser;
  server.answer = (response) => response.end('{"accessToken":"a2","refreshToken":"r2"}');
  browser.losePages();

  for (const store of [createMemoryStore(), createMemoryStore()]) {
    const api = axios.create({ baseURL: server.url });
    const auth = createAuthClient(api, { refresh: '/refresh', store, http: browser.page() });
    await auth.setSession({ accessToken: 'a1', refreshToken: 'r1' });
    await auth.refresh();
    expect(await store.get()).toMatchObject({ accessToken: 'a2', refreshToken: 'r2' });
  }
  expect(server.calls).toMatchObject([{ body: '{"refreshToken":"r1"}' }]);
  expect(browser.warnings()).toEqual([]);
});

it('has the client renew an old reply, whose access token may be long dead', async () => {
  const { server } = browser;
  server.answer = (response) => {
    const next = server.calls.length + 1;
    response.end(
      JSON.stringify({ accessToken: `a${next}`, refreshToken: `r${next}`, expiresIn: 900 }),
    );
  };
  browser.losePages();

  const tokens = [];
  for (const now of [100_000, 86_500_000]) {
    setClock(now);
    const api = axios.create({ baseURL: server.url });
    const auth = createAuthClient(api, { refresh: '/refresh', http: browser.page() });
    await auth.setSession({ refreshToken: 'r1' });
    tokens.push(await auth.getAccessToken());
  }
  expect(tokens).toEqual(['a2', 'a3']);
  expect(server.calls.map(({ body }) => JSON.parse(body).refreshToken)).toEqual(['r1', 'r2']);
});

it('forgets a reply that a page has taken, even one that it had kept', async () => {
  expect([await refresh(), await refresh()]).toEqual([1, 2]);
  browser.losePages();
  expect(await refresh()).toBe(3);
  browser.worker.receives = () => true;
  expect([await refresh(), await refresh()]).toEqual([3, 4]);
});

describe('with pages that do not take their reply', () => {
  beforeEach(() => void browser.losePages());

  it('makes one call for two pages that ask at once', async () => {
    expect(await Promise.all([refresh(), refresh()])).toEqual([1, 1]);
  });

  it.each([
    ['token', 'r2', {}, 2],
    ['URL', 'r1', { url: '/other' }, 2],
    ['method', 'r1', { method: 'put' }, 2],
    ['body', 'r1', { data: { tenant: 'b' } }, 2],
    ['header', 'r1', { headers: { DPoP: 'another proof' } }, 1],
  ])('answers a call with another %s as it should', async (_, secret, config, count) => {
    await refresh();
    expect(await refresh(secret, config)).toBe(count);
  });

  it('keeps no reply of a call that spends no token', async () => {
    expect([await refresh(false as any), await refresh(false as any)]).toEqual([1, 2]);
  });

  it.each([300, 400, 503])('keeps no reply with status %i', async (status) => {
    browser.server.answer = (response) => response.writeHead(status).end();
    const config = { validateStatus: null };
    await refresh('r1', config);
    await refresh('r1', config);
    expect(browser.server.calls).toHaveLength(2);
  });

  it('stores neither token in the clear', async () => {
    const put = vi.spyOn(IDBObjectStore.prototype, 'put');
    browser.server.answer = (response) => response.end('{"refreshToken":"the-next-token"}');
    await refresh('the-spent-token');
    const [[{ id, data, ...rest }]] = put.mock.calls;
    const stored = atob(id) + new TextDecoder().decode(data) + JSON.stringify(rest);
    expect(stored).not.toContain('-token');
    // The id is in the clear, so it must not be the key.
    const key = await crypto.subtle.importKey('raw', Buffer.from(id, 'base64'), 'AES-GCM', false, [
      'decrypt',
    ]);
    const opening = crypto.subtle.decrypt({ name: 'AES-GCM', iv: rest.iv }, key, data);
    await expect(opening).rejects.toMatchObject({ name: 'OperationError' });
  });

  it('drops the oldest of 17 replies', async () => {
    setClock(0);
    for (let count = 1; count <= 17; count++) {
      vi.setSystemTime(count);
      await refresh(`r${count}`);
    }
    expect([await refresh('r17'), await refresh('r2'), await refresh('r1')]).toEqual([17, 2, 18]);
  });

  it.each([
    [5000, { date: expect.any(String), 'x-old-reply': undefined }],
    [5001, { date: undefined, 'x-old-reply': 'true' }],
    [-5001, { date: undefined, 'x-old-reply': 'true' }],
  ])('dates a reply that is %i ms old', async (ageMs, expected) => {
    setClock(100_000);
    await refresh();
    vi.setSystemTime(100_000 + ageMs);
    const { headers } = await browser.page().post('/refresh', {}, spending('r1'));
    expect({ date: headers.date, 'x-old-reply': headers['x-old-reply'] }).toEqual(expected);
  });

  it('sends again if what it has kept does not open', async () => {
    const { put } = IDBObjectStore.prototype;
    vi.spyOn(IDBObjectStore.prototype, 'put').mockImplementationOnce(function (this: any, sealed) {
      return put.call(this, { ...sealed, data: new ArrayBuffer(40) });
    });
    expect([await refresh(), await refresh(), await refresh()]).toEqual([1, 2, 2]);
  });
});

it('hands over the reply, with a warning, if it cannot keep it', async () => {
  vi.spyOn(IDBFactory.prototype, 'open').mockImplementation(() => {
    throw new DOMException('Denied', 'SecurityError');
  });
  expect(await refresh()).toBe(1);
  expect(browser.warnings()).toEqual([expect.stringContaining('its storage is blocked or full')]);
});

it.each([
  undefined,
  { type: 'from-a-later-release', call: { url: 'about:blank' }, id: 'id' },
  { type: 'call' },
  { type: 'taken', id: null },
])('ignores the message %j', async (message) => {
  const port = { postMessage: vi.fn() };
  const open = vi.spyOn(IDBFactory.prototype, 'open');
  browser.worker.postMessage(message, [port]);
  await browser.idle();
  expect(port.postMessage).not.toHaveBeenCalled();
  expect(open).not.toHaveBeenCalled();
});

it.each(['ping', 'call'])('ignores a %s with no port to answer on', async (type) => {
  browser.worker.postMessage({ type, call: { url: browser.server.url } });
  await browser.idle();
  expect(browser.server.calls).toEqual([]);
});

it.each([
  ['files', 'main'],
  ['main', 'files'],
])(
  'takes only the refresh token from a reply for %s, when the next page asks for %s',
  async (...names) => {
    const { server } = browser;
    server.answer = (response) => {
      const { resource = 'main', refreshToken } = JSON.parse(server.calls.at(-1).body);
      response.end(
        JSON.stringify({ accessToken: `for-${resource}`, refreshToken: `${refreshToken}+` }),
      );
    };
    browser.losePages();

    for (const name of names) {
      const api = axios.create({ baseURL: server.url });
      const auth = createAuthClient(api, { refresh: '/refresh', http: browser.page() });
      await auth.setSession({ refreshToken: 'r1' });
      const source =
        name === 'main' ? auth : attachAudience(auth, axios.create(), { resource: name });
      expect(await source.getAccessToken()).toBe(`for-${name}`);
    }
    expect(server.calls.map(({ body }) => JSON.parse(body).refreshToken)).toEqual(['r1', 'r1+']);
  },
);
