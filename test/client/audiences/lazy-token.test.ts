// What an audience and a service have in common: a token that is fetched when a request needs it.
import axios from 'axios';
import { attachAudience, createAuthClient, createAuthFetch } from 'axios-auth-client';
import { createServiceClient } from 'axios-auth-client/server';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { createBackend, gate } from '../../support/backend.js';
import { advance, API, failure, signedIn, useFakeTime, watch } from '../../support/client.js';

beforeEach(useFakeTime);

const getToken = ({ http }) => http.post('/refresh');

/** Each gets its tokens, which last five minutes, from `/refresh`. */
const KINDS = {
  async 'a service'(backend, api, options) {
    const service = createServiceClient(api, { getToken, ...options });
    onTestFinished(service.dispose);
    return service;
  },
  async 'an audience'(backend, api, options) {
    return attachAudience((await signedIn(options, backend)).auth, api, { resource: 'invoices' });
  },
};

describe.each(Object.keys(KINDS))('%s', (kind) => {
  async function start(options = {}) {
    const backend = createBackend({ lifetime: 300 });
    const grant = () => ({ body: { accessToken: backend.signIn('job').accessToken } });
    const recover = () => backend.on('/refresh', grant);
    recover();
    const invoices = { answer: undefined as any };
    for (let id = 0; id < 300; id++) {
      backend.on(`/invoices/${id}`, (_, next) => invoices.answer ?? next());
    }
    const api = axios.create({ baseURL: API, adapter: backend.adapter, validateStatus: null });
    const client = await KINDS[kind](backend, api, options);
    let id = 0;
    const nextUrl = () => `${API}/invoices/${id++}`;
    /** Asks for an invoice that nobody has asked for yet, and gives the status. */
    const get = async (config?) => (await api.get(nextUrl(), config)).status;
    return { backend, api, client, invoices, recover, nextUrl, get };
  }

  async function walk(count, step) {
    const results = new Set();
    for (let index = 0; index < count; index++) results.add(await step());
    return [...results];
  }

  describe('whose API refuses every token', () => {
    it("gets four tokens for 300 routes, and each request gets the API's answer", async () => {
      const { backend, invoices, get } = await start();
      invoices.answer = { status: 401 };
      expect([await walk(300, get), backend.refreshes]).toEqual([[401], 4]);
    });

    it('pauses for longer each time', async () => {
      const { backend, invoices, get } = await start();
      invoices.answer = { status: 401 };
      await walk(3, get);
      await walk(100, () => advance(1000).then(() => get()));
      // At 1, 3, 7, 15, 31, 61 and 91 seconds.
      expect(backend.refreshes).toBe(4 + 7);
    });

    it('pauses too for fetch', async () => {
      const { backend, client, invoices, nextUrl } = await start();
      const fetch = createAuthFetch(client, { fetch: backend.fetch });
      invoices.answer = { status: 401, body: 'No.' };
      const bodies = await walk(20, async () => (await fetch(nextUrl())).text());
      expect([bodies, backend.refreshes]).toEqual([['No.'], 4]);
    });

    it('pauses too where shouldRefresh finds the refusal in a 200', async () => {
      const shouldRefresh = async ({ json }) => (await json()).code === 'BAD_TOKEN';
      const { backend, invoices, get } = await start({ shouldRefresh });
      invoices.answer = { body: { code: 'BAD_TOKEN' } };
      expect([await walk(20, get), backend.refreshes]).toEqual([[200], 4]);
    });

    it('takes no outage, and no request without its token, for a good sign', async () => {
      const { backend, api, invoices, get } = await start();
      const foreign = { Authorization: `Bearer ${backend.signIn().accessToken}` };
      await walk(10, async () => {
        for (invoices.answer of [{ status: 401 }, { status: 503 }, { status: 429 }]) await get();
        await api.get('/public', { skipAuth: true });
        await api.get('/public', { headers: foreign });
        await api.get('https://other.example.com/public');
      });
      expect(backend.refreshes).toBe(4);
    });

    it('still replaces a token that expires in the pause', async () => {
      const { backend, invoices, get } = await start();
      const accessToken = 'short-lived';
      backend.on('/refresh', { body: { accessToken, expires_in: 0.5 } });
      invoices.answer = { status: 401 };
      await walk(10, get);
      await advance(600);
      await get();
      expect(backend.refreshes).toBe(5);
    });

    it('ends the pause once the API takes the token', async () => {
      const { backend, invoices, get } = await start();
      invoices.answer = { status: 401 };
      await walk(10, get);
      invoices.answer = undefined;
      expect(await get()).toBe(200);
      backend.expire();
      expect(await get()).toBe(200);
    });
  });

  it('gives a refusing route no second token for 30 seconds, however long it goes on', async () => {
    const { backend, api, invoices } = await start();
    invoices.answer = { status: 401 };
    await walk(200, () => advance(1000).then(() => api.get('/invoices/0')));
    expect(backend.refreshes).toBe(1 + 7);
  });

  describe('whose tokens are each revoked after one use', () => {
    it.each([
      ['by default', {}],
      ['with shouldRefresh', { shouldRefresh: () => undefined }],
    ])('never pauses %s', async (_, options) => {
      const { backend, get } = await start(options);
      expect(await walk(20, () => (backend.expire(), get()))).toEqual([200]);
    });

    it('never pauses where the app sets the header itself', async () => {
      const { backend, client, get } = await start();
      const statuses = await walk(20, async () => {
        const headers = { Authorization: `Bearer ${await client.getAccessToken()}` };
        backend.expire();
        return get({ headers });
      });
      expect(statuses).toEqual([200]);
    });
  });

  /** Keeps the next fetch waiting, and then gives it this answer. Later ones are granted. */
  function holdFetch({ backend, recover }) {
    const { opened, open } = gate();
    backend.on('/refresh', () => (recover(), opened));
    return open;
  }

  describe('whose early fetch is told that no token is due', () => {
    it.each([
      ['the API has refused the token', ({ backend }) => backend.expire()],
      ['the token has expired', () => advance(10_000)],
    ])('asks again if %s meanwhile', async (_, spoil) => {
      const started = await start({ onError() {} });
      await started.get();
      await advance(291_000);
      const answer = holdFetch(started);
      watch(started.client.getAccessToken());
      await advance();
      await spoil(started);
      const request = watch(started.get());
      await advance();
      answer({ status: 400 });
      await advance();
      expect(request.value).toBe(200);
    });
  });

  describe('whose fetch fails', () => {
    it('makes three attempts in an outage, and tells only the caller', async () => {
      const onError = vi.fn();
      const { backend, get } = await start({ onError });
      await get();
      backend.expire();
      backend.on('/refresh', { status: 503 });
      const request = watch(get());
      await advance(3000);
      expect(request.error.message).not.toMatch(/Check|Allow/);
      expect([request.error.code, backend.refreshes]).toEqual(['ERR_REFRESH_FAILED', 1 + 3]);
      expect(onError).not.toHaveBeenCalled();
    });

    it('sends no expired token', async () => {
      const { backend, get } = await start();
      await get();
      await advance(300_000);
      backend.on('/refresh', { status: 404 });
      expect((await failure(get())).code).toBe('ERR_REFRESH_FAILED');
      expect(backend.calls('/invoices/1')).toEqual([]);
    });

    it('reports one failure for an early fetch that times out and then fails', async () => {
      const onError = vi.fn();
      const started = await start({ onError });
      await started.get();
      await advance(275_000);
      const answer = holdFetch(started);
      await Promise.all([started.get(), started.get()]);
      await advance(14_999);
      expect(onError).not.toHaveBeenCalled();
      await advance(1);
      answer({ status: 503 });
      await advance(5000);
      expect([onError.mock.calls.length, started.backend.refreshes]).toEqual([1, 2]);
    });
  });

  it('holds new requests back while it replaces a token that was refused', async () => {
    const started = await start();
    const { backend, get } = started;
    await get();
    backend.expire();
    const answer = holdFetch(started);
    const first = get();
    await advance();
    const second = get();
    await advance();
    expect(backend.calls('/invoices/2')).toEqual([]);
    answer({ body: { accessToken: backend.signIn('job').accessToken } });
    expect(await Promise.all([first, second])).toEqual([200, 200]);
  });

  it('makes one early fetch, however many requests go ahead of it', async () => {
    const onEvent = vi.fn();
    const started = await start({ onEvent });
    await started.get();
    await advance(275_000);
    onEvent.mockClear();
    holdFetch(started);
    await walk(3, () => advance(100).then(() => started.get()));
    const starts = onEvent.mock.calls.flat().filter(({ type }) => type === 'refresh-start');
    expect(starts).toMatchObject([{ reason: 'early' }]);
  });

  describe('whose process is frozen during a call', () => {
    async function startHanging(options?) {
      const started = await start({ onError() {}, ...options });
      await started.get();
      await advance(275_000);
      started.backend.on('/refresh', () => new Promise(() => {}));
      await started.get();
      await advance();
      started.recover();
      return started;
    }

    /** Time passes, and no timer runs. The monotonic clock of a sleeping device may stand still. */
    function freeze(ms, isMonotonicRunning = true) {
      vi.setSystemTime(Date.now() + ms);
      const now = performance.now.bind(performance);
      if (isMonotonicRunning) vi.spyOn(performance, 'now').mockImplementation(() => now() + ms);
    }

    it('fetches a token after a call that somebody had waited for', async () => {
      const { backend, client, get, recover } = await start();
      backend.on('/refresh', () => new Promise(() => {}));
      watch(client.getAccessToken());
      await advance();
      recover();
      // All overdue timers run before any code that waits for them.
      vi.advanceTimersByTime(35_000);
      await advance();
      const request = watch(get());
      await advance();
      expect(request.value).toBe(200);
    });

    it.each([
      ['starts no pause for a failure that it hears late', { status: 400 }, 200],
      ['heeds a late Retry-After', { status: 429, headers: { 'retry-after': '20' } }, undefined],
    ])('%s', async (_, answer, status) => {
      const { backend, client, get, recover } = await start();
      const thawed = gate();
      backend.on('/refresh', () => thawed.opened.then(() => answer));
      const first = failure(client.getAccessToken());
      await advance();
      recover();
      freeze(35_000);
      thawed.open();
      await first;
      const request = watch(get());
      await advance();
      expect(request.value).toBe(status);
    });

    it('fetches a token at the next request, once the overdue timers have run', async () => {
      const { get } = await startHanging();
      freeze(35_000);
      await advance(15_000);
      const request = watch(get());
      // An audience's call waits for the frozen one to give up its turn.
      await advance(15_000);
      expect(request.value).toBe(200);
    });

    // An audience's call waits for the frozen one to give up its turn.
    if (kind === 'a service') {
      it('fetches a token at once where only the wall clock has run', async () => {
        const { get, backend } = await startHanging();
        freeze(35_000, false);
        const request = watch(get());
        await advance();
        expect([request.value, backend.refreshes]).toEqual([200, 3]);
      });
    }

    it('still pauses after a timeout that came on time', async () => {
      const { get, backend } = await startHanging();
      await advance(15_000);
      await get();
      await advance();
      expect(backend.refreshes).toBe(2);
    });
  });
});

it("an audience's pause ends with its login", async () => {
  const { auth, backend } = await signedIn();
  const api = axios.create({ baseURL: API, adapter: backend.adapter, validateStatus: null });
  attachAudience(auth, api, { resource: 'invoices' });
  for (let id = 0; id < 5; id++) {
    backend.on(`/invoices/${id}`, { status: 401 });
    await api.get(`/invoices/${id}`);
  }
  await auth.setSession(backend.signIn('bob'));
  backend.once('/me', { status: 401 });
  expect((await api.get('/me')).data.user).toBe('bob');
});

describe('an instance that is taken over', { tags: ['full-build'] }, () => {
  const serve = (api, token = 'a-token') => createServiceClient(api, { getToken: () => token });
  function countWarnings(act) {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    act(axios.create({ baseURL: API }));
    for (const [text] of warn.mock.calls) expect(text).toMatch(/share one axios instance/);
    return warn.mock.calls.length;
  }

  it('gives one warning, and serves the last service', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    const backend = createBackend();
    const api = axios.create({ baseURL: API, adapter: backend.adapter });
    for (const token of ['first', 'second', 'third']) serve(api, token);
    await api.get('/public');
    expect(backend.calls('/public')[0].headers.authorization).toBe('Bearer third');
    expect(warn.mock.calls).toEqual([[expect.stringContaining('HttpModule.register')]]);
  });

  it.each([
    ['a service follows a client', 1, (api) => (createAuthClient(api, {}), serve(api))],
    ['a client follows a service', 1, (api) => (serve(api), createAuthClient(api, {}))],
    ['the first was disposed', 0, (api) => (serve(api).dispose(), serve(api))],
    ['each has its own', 0, (api) => (serve(api), serve(axios.create()))],
  ])('where %s, warns %i times', (_, count, act) => {
    expect(countWarnings(act)).toBe(count);
  });

  it.each([
    ['another audience', 'mail', 1],
    ['the same audience, as after a hot reload', 'files', 0],
  ])('by %s', async (_, second, count) => {
    const { auth } = await signedIn();
    const attachBoth = (api) =>
      ['files', second].forEach((resource) => attachAudience(auth, api, { resource }));
    expect(countWarnings(attachBoth)).toBe(count);
  });
});
