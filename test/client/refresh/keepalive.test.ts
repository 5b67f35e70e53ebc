// Which calls go by keepalive, in a stand-in for a page. test/browser shows that they outlive it.
import axios from 'axios';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { API, clientFor } from '../../support/client.js';
import { stubNativeXhr, stubPage } from '../../support/page.js';

/** A signed-in client whose calls end in `fetch`, whichever way it chooses to send them. */
async function inPage(options = {}, defaults = {}) {
  const backend = createBackend();
  backend.on('/refresh', { body: { accessToken: 'renewed' } });
  const requests: Request[] = [];
  const fetch = vi.fn((request, init) => {
    requests.push(request);
    return backend.fetch(request, init);
  });
  vi.stubGlobal('fetch', fetch);
  stubPage();
  stubNativeXhr();
  const api = axios.create({ baseURL: API, adapter: ['fetch', 'xhr'], ...defaults });
  const client = clientFor(api, { revoke: '/revoke', ...options });
  await client.auth.setSession(backend.signIn());
  async function keptAlive() {
    await client.auth.refresh();
    await client.auth.logout();
    return requests.map(({ keepalive }) => keepalive);
  }
  return { ...client, fetch, requests, keptAlive };
}

const controlledBy = (scriptURL) =>
  vi.stubGlobal('navigator', { serviceWorker: { controller: { scriptURL } } });

describe('the refresh and the revocation in a page (fetch)', () => {
  it.each([
    [undefined, [false, true]],
    ['refresh', [true, true]],
    ['both', [true, true]],
  ])('with httpOnly %s are kept alive: %j', async (httpOnly, expected) => {
    const { keptAlive } = await inPage({ httpOnly });
    expect(await keptAlive()).toEqual(expected);
  });

  it.each([
    ['/sw.js', true],
    ['/mockServiceWorker.js', false],
  ])('under the service worker %s are kept alive: %s', async (scriptURL, expected) => {
    const { keptAlive } = await inPage({ httpOnly: 'refresh' });
    controlledBy(scriptURL);
    expect(await keptAlive()).toEqual([expected, expected]);
  });

  it.each([
    ['1.11.0', false],
    ['1.12.0', true],
  ])('on axios %s are kept alive: %s', async (VERSION, expected) => {
    const installed = { VERSION: axios.VERSION };
    onTestFinished(() => void Object.assign(axios, installed));
    Object.assign(axios, { VERSION });
    const { keptAlive } = await inPage({ httpOnly: 'refresh' });
    expect(await keptAlive()).toEqual([expected, expected]);
  });

  it("are left to the app's own adapter, though it lists fetch as well", async () => {
    const own = createBackend();
    own.on('/refresh', { body: { accessToken: 'renewed' } });
    const { keptAlive } = await inPage(
      { httpOnly: 'refresh' },
      { adapter: [own.adapter, 'fetch'] },
    );
    expect(await keptAlive()).toEqual([]);
    expect(own.seen.map(({ path }) => path)).toEqual(['/refresh', '/revoke']);
  });

  it.each([
    [true, 'include'],
    [false, 'same-origin'],
  ])('send cookies as XHR would with withCredentials %s', async (withCredentials, credentials) => {
    const { auth, requests } = await inPage({}, { withCredentials });
    await auth.logout();
    expect(requests.map((request) => request.credentials)).toEqual([credentials]);
  });

  it("carry skipAuth and the app's fetchOptions, and no User-Agent", async () => {
    const { auth, fetch, requests } = await inPage({}, { fetchOptions: { cache: 'no-store' } });
    await auth.logout();
    expect(fetch.mock.calls[0][1]).toMatchObject({ skipAuth: true, cache: 'no-store' });
    expect(requests[0].headers.has('user-agent')).toBe(false);
  });

  it.each([
    ['http://other.example/moved', 'secret-access-1'],
    ['https://other.example/moved', 'secret-access-1'],
    [`${API}/moved`, 'redirected'],
  ])('take a token from a reply that came from %s: %s', async (url, expected) => {
    const { auth, fetch } = await inPage({ httpOnly: 'refresh' });
    const response = Response.json({ accessToken: 'redirected' });
    fetch.mockResolvedValue(Object.defineProperty(response, 'url', { value: url }));
    await auth.refresh().catch(() => {});
    expect(auth.peekAccessToken()).toBe(expected);
  });

  it('take a revocation that led to a page on another origin as done', async () => {
    const { auth, fetch, onError } = await inPage();
    const response = new Response('<p>Goodbye</p>');
    fetch.mockResolvedValue(Object.defineProperty(response, 'url', { value: 'https://a.example' }));
    await auth.logout();
    expect([fetch.mock.calls.length, onError.mock.calls]).toEqual([1, []]);
  });
});
