import { createAuthFetch } from 'axios-auth-client';
import { describe, expect, it, vi } from 'vitest';
import { gate } from '../support/backend.js';
import { API, failure, times } from '../support/client.js';
import {
  createSite,
  respondOk,
  setCookies,
  signedInSite,
  skipTime,
  STRANGERS,
  whoAmI,
} from './site.js';

const EXPIRY = 901_000;

describe('a request', () => {
  it('passes through untouched with a good token, and asks no peer', async () => {
    const takeTurn = vi.fn();
    const peers = { joinSession: () => ({ takeTurn, announce() {} }) };
    const { server, request, backend } = await signedInSite({ peers });
    const [incoming, response] = [request(), respondOk()];
    const respond = vi.fn((auth, forwarded) => {
      expect(auth.getState()).toMatchObject({ status: 'authenticated', claims: { sub: 'first' } });
      expect(forwarded).toBe(incoming);
      return response;
    });
    expect(await server.handle(incoming, respond)).toBe(response);
    expect([backend.refreshes, takeTurn.mock.calls.length]).toEqual([0, 0]);
  });

  it("is a visitor's with no cookie", async () => {
    const { visit, backend } = createSite();
    const response = await visit();
    expect([await response.text(), setCookies(response), backend.refreshes]).toEqual([
      '401',
      [],
      0,
    ]);
  });

  it('has a client of its own', async () => {
    const { server, request, logIn, backend } = createSite();
    const requests = [];
    for (const name of ['ann', 'bob'])
      requests.push((await logIn(backend.signIn(name)), request()));
    skipTime(EXPIRY);
    const responses = await Promise.all(requests.map((one) => server.handle(one, whoAmI)));
    expect(await Promise.all(responses.map((one) => one.text()))).toEqual(['ann', 'bob']);
  });

  it.each([
    ['expired', EXPIRY],
    ['about to expire', 880_000],
  ])(
    'is refreshed first when its token is %s, and forwarded with the new cookie',
    async (_, ms) => {
      const { server, request, cookies, receive, backend } = await signedInSite();
      skipTime(ms);
      const cookie = `a=%7B1; auth.session=${cookies.get('auth.session')};z="2"`;
      let forwarded;
      const response = await server.handle(
        request({ headers: { cookie, 'x-id': '7' } }),
        (_, next) => {
          forwarded = next;
          return respondOk();
        },
      );
      receive(response);
      expect(backend.refreshes).toBe(1);
      expect(Object.fromEntries(forwarded.headers)).toEqual({
        cookie: `a=%7B1; z="2"; auth.session=${cookies.get('auth.session')}`,
        'x-id': '7',
      });
    },
  );

  it.each(['forwarded', 'original'])('keeps its body for whoever reads the %s', async (which) => {
    const { server, request } = await signedInSite();
    skipTime(EXPIRY);
    const abort = new AbortController();
    const original = request({ method: 'PUT', body: 'text', signal: abort.signal });
    const response = await server.handle(original, async (_, forwarded) => {
      abort.abort();
      expect([forwarded.method, forwarded.url, forwarded.signal.aborted]).toEqual([
        'PUT',
        original.url,
        true,
      ]);
      return new Response(await { forwarded, original }[which].text());
    });
    expect(await response.text()).toBe('text');
  });

  it('passes on the cancellation of a body that was being read', async () => {
    const { server, request } = await signedInSite();
    skipTime(EXPIRY);
    const cancel = vi.fn();
    const body = new ReadableStream({ pull: (it) => it.enqueue(new Uint8Array(1)), cancel });
    await server.handle(request({ method: 'PUT', body, duplex: 'half' }), async (_, forwarded) => {
      const reader = forwarded.body.getReader();
      await reader.read();
      await reader.cancel('enough');
      return respondOk();
    });
    expect(cancel).toHaveBeenCalledWith('enough');
  });

  it('is still served in an outage, and keeps its cookie', async () => {
    const { visit, backend, onError } = await signedInSite();
    skipTime(EXPIRY);
    backend.on('/refresh', { status: 503, headers: { 'retry-after': '60' } });
    const response = await visit((auth) => {
      const { status, error } = auth.getState();
      return Response.json([status, error.code]);
    });
    expect(await response.json()).toEqual(['authenticated', 'ERR_REFRESH_FAILED']);
    expect(onError.mock.calls.map(([{ code }]) => code)).toEqual(['ERR_REFRESH_FAILED']);
    expect(setCookies(response)).toEqual([]);
  });

  it('keeps the tokens that come with a response of the API', async () => {
    const tokensFromResponse = ({ headers }) => headers.get('x-token');
    const { backend, visit, user } = await signedInSite({ tokensFromResponse });
    const { accessToken } = backend.signIn('second');
    backend.once('/me', (_, next) => ({ ...next(), headers: { 'x-token': accessToken } }));
    await visit();
    expect(await user()).toBe('second');
  });
});

describe('a response that sets the cookie', () => {
  it("can be cached by nobody, and keeps the app's own headers", async () => {
    const { visit } = await signedInSite();
    skipTime(EXPIRY);
    const headers = {
      'cache-control': 's-maxage=31536000',
      'vercel-cdn-cache-control': 'max-age=60',
      'surrogate-control': 'max-age=60',
      'set-cookie': 'theme=dark',
      'x-own': '1',
    };
    const shared = new Response(null, { status: 202, headers });
    const response = await visit(() => shared);
    expect([...new Set(response.headers.keys())]).toEqual(['cache-control', 'set-cookie', 'x-own']);
    expect([response.status, response.headers.get('cache-control')]).toEqual([
      202,
      'private, no-store',
    ]);
    expect(setCookies(response).map(({ name }) => name)).toEqual(['theme', 'auth.session']);
    expect(shared.headers.getSetCookie()).toEqual(['theme=dark']);
  });

  it('may be a redirect, returned or thrown', async () => {
    const { visit } = await signedInSite();
    const redirect = Response.redirect('https://app.example.com/next', 303);
    skipTime(EXPIRY);
    const thrown = await failure(visit(() => Promise.reject(redirect)));
    for (const response of [thrown, await visit(() => redirect)]) {
      expect([response.status, setCookies(response).length]).toEqual([303, 1]);
    }
  });

  it('is made up for by the next one if respond throws', async () => {
    const { visit, user, backend } = await signedInSite();
    skipTime(EXPIRY);
    const error = new Error('A bug in the page.');
    expect(await failure(visit(() => Promise.reject(error)))).toBe(error);
    expect([await user(), backend.refreshes]).toEqual(['first', 1]);
  });

  it('has the last of several changes', async () => {
    const { visit, backend, user } = await signedInSite();
    skipTime(EXPIRY);
    const response = await visit(async (auth) => {
      await auth.logout();
      await auth.setSession(backend.signIn('second'));
      return respondOk();
    });
    expect([setCookies(response).length, await user()]).toEqual([1, 'second']);
  });

  it('leaves the last word to a route inside it', async () => {
    const { server, request, receive, cookies } = await signedInSite({ peers: STRANGERS });
    skipTime(EXPIRY);
    receive(
      await server.handle(request({ method: 'POST' }), (_, next) => server.logoutRoute(next)),
    );
    expect(cookies.size).toBe(0);
  });
});

describe('a streamed render', () => {
  it('goes on with the token, spends none, and has the next request refresh', async () => {
    const { visit, backend, user } = await signedInSite();
    let late;
    await visit((auth) => ((late = auth), respondOk()));
    expect(await (await whoAmI(late)).text()).toBe('first');
    await visit(respondOk);
    backend.expire();
    expect([await (await whoAmI(late)).text(), backend.refreshes]).toEqual(['401', 0]);
    await visit(respondOk);
    expect(backend.refreshes).toBe(1);
    expect([await user(), backend.refreshes]).toEqual(['first', 1]);
  });

  it("has a refusal noted by the app's own test, and through fetch too", async () => {
    const shouldRefresh = ({ status }) => status === 419;
    const { visit, backend } = await signedInSite({ shouldRefresh });
    vi.stubGlobal('fetch', backend.fetch);
    let late;
    await visit((auth) => ((late = createAuthFetch(auth)), respondOk()));
    for (const [status, refreshes] of [
      [401, 0],
      [419, 1],
    ]) {
      backend.once('/me', { status });
      await late(`${API}/me`);
      await visit(respondOk);
      expect(backend.refreshes).toBe(refreshes);
    }
  });

  it.each([
    ['nothing can refresh its token', { refresh: undefined }, 'anonymous'],
    ['the refresh fails', { refresh: () => Promise.reject(new Error('Down.')) }, 'authenticated'],
  ])('has the next request judge a refusal where %s', async (_, options, status) => {
    const { visit, backend, state } = await signedInSite(options);
    let late;
    await visit((auth) => ((late = auth), respondOk()));
    backend.expire();
    await whoAmI(late);
    await visit(respondOk);
    expect((await state()).status).toBe(status);
  });

  it('holds the response back for a refresh that it has begun', async () => {
    const { visit, backend, user } = await signedInSite({ peers: STRANGERS });
    backend.expire();
    const held = backend.hold('/refresh');
    await visit(async (auth) => {
      void whoAmI(auth);
      await held.arrived;
      setImmediate(held.release);
      return respondOk();
    });
    expect([await user(), backend.refreshes]).toEqual(['first', 1]);
  });

  it('reports a login that comes too late', async () => {
    const { visit, backend, onError } = createSite();
    let late;
    await visit((auth) => ((late = auth), respondOk()));
    await late.setSession(backend.signIn());
    late.dispose();
    expect(onError.mock.calls[0][0].cause.message).toBe('The response has been sent.');
  });
});

describe('requests that race', () => {
  it('share one refresh, with one that arrives late too', async () => {
    const { server, request, receive, backend, user } = await signedInSite();
    skipTime(EXPIRY);
    const [late, ...parallel] = times(11, () => request());
    const responses = await Promise.all(parallel.map((one) => server.handle(one, whoAmI)));
    responses.push(await server.handle(late, whoAmI));
    for (const response of responses) {
      expect([await receive(response).text(), setCookies(response).length]).toEqual(['first', 1]);
    }
    expect([await user(), backend.refreshes]).toEqual(['first', 1]);
  });

  it.each(['refreshRoute', 'logoutRoute'])(
    'let no slow response undo what %s has done since',
    async (route) => {
      const { visit, post, cookies } = await signedInSite();
      skipTime(EXPIRY);
      const [began, slow] = [gate(), gate()];
      const slowVisit = visit(() => (began.open(), slow.opened));
      await began.opened;
      await visit();
      await post(route);
      const newest = new Map(cookies);
      slow.open(respondOk());
      await slowVisit;
      expect(cookies).toEqual(newest);
    },
  );

  it('keep their cookies where the server does not rotate', async () => {
    const { visit, backend } = await signedInSite();
    backend.on('/refresh', () => ({ body: { accessToken: backend.signIn().accessToken } }));
    skipTime(EXPIRY);
    expect(setCookies(await visit())).toHaveLength(1);
  });

  it("leave the winner's cookie when a process that is no peer loses", async () => {
    const { server, request, receive, backend, user, cookies } = await signedInSite({
      peers: STRANGERS,
    });
    skipTime(EXPIRY);
    const late = request();
    await user();
    backend.once('/refresh', { status: 401 });
    expect(await receive(await server.handle(late, whoAmI)).text()).toBe('401');
    expect(await user()).toBe('first');
    skipTime(EXPIRY);
    await user();
    expect([...cookies.keys()]).toEqual(['auth.session']);
  });
});

describe('a session that is over', () => {
  it("is a visitor's from then on, with no more calls, until the next login", async () => {
    const onSessionEnd = vi.fn();
    const site = await signedInSite({ onSessionEnd, peers: STRANGERS });
    site.backend.revokeAll();
    expect([await site.user(), await site.user()]).toEqual(['ERR_SESSION_EXPIRED', '401']);
    expect([site.backend.refreshes, onSessionEnd.mock.calls.length]).toEqual([1, 1]);
    await site.logIn();
    expect([await site.user(), site.cookies.size]).toEqual(['first', 1]);
  });

  it('is that for the routes behind the proxy too', async () => {
    const { server, visit, backend } = await signedInSite({ peers: STRANGERS });
    backend.revokeAll();
    skipTime(EXPIRY);
    const response = await visit((_, next) => server.handle(next, whoAmI));
    expect([await response.text(), backend.refreshes]).toEqual(['401', 1]);
  });

  it('stays over when the request had just refreshed it', async () => {
    const { visit, state } = await signedInSite();
    skipTime(EXPIRY);
    await visit((auth) => auth.endSession().then(respondOk));
    expect((await state()).status).toBe('anonymous');
  });
});
