import axios from 'axios';
import { expect, it, onTestFinished, vi } from 'vitest';
import { createCookieJar } from '../backends/cookie-jar.js';
import { failure, times } from '../support/client.js';

/** Past the access token's 300 seconds, and any leeway that the server allows. */
export const EXPIRY_SECONDS = 400;
/** Past the default life of each server's refresh token. */
const LONG_ABSENCE_SECONDS = 40 * 86_400;

export interface Backend {
  /** Gives what `startServer` gave. */
  server(): any;
  /** Puts the documented recipe on an instance, logs in, and gives the client. */
  signIn(api): Promise<any>;
  httpOnly?: 'refresh' | 'both';
  /** The method for `/me`. Default: GET. */
  method?: string;
  refreshPath: string;
  /** Picks what a refresh needs from the newest fields of the replies, or from the cookies. */
  refreshTokenIn(seen: { fields: any; cookies: any }): any;
  /** Sends that to the server past the client, and gives the response. */
  present(refreshToken): Promise<any>;
  /** The response if it has been revoked. */
  refusal: { status: number; data?: unknown };
}

/** A signed-in client, and what has crossed the wire since its first request. */
export async function signedIn(backend: Backend) {
  const { server, signIn, httpOnly, method, refreshPath, refreshTokenIn } = backend;
  const jar = httpOnly && createCookieJar();
  const wire: any[] = [];
  const fields = {};
  async function adapter(config) {
    function note({ status, data }) {
      wire.push({ url: config.url, status, data });
      if (status === 200 && data.startsWith('{')) Object.assign(fields, JSON.parse(data));
    }
    if (jar) config.headers.set('Origin', server().url);
    const sent = (jar ? jar.adapter : axios.getAdapter('http'))(config);
    await sent.then(note, (error) => error.response && note(error.response));
    return sent;
  }
  const api = axios.create({ baseURL: server().url, adapter, proxy: false });
  const auth = await signIn(api);
  onTestFinished(auth.dispose);
  const whoAmI = async () => (await api({ url: '/me', method })).data.sub;
  await whoAmI();
  wire.length = 0;

  const refreshes = () => wire.filter(({ url }) => url.endsWith(refreshPath));
  return {
    auth,
    whoAmI,
    refreshToken: () => refreshTokenIn({ fields, cookies: jar?.all() }),
    refreshReplies: () => refreshes().map(({ data }) => JSON.parse(data)),
    refreshStatuses: () => refreshes().map(({ status }) => status),
    refusedCount: () => wire.filter(({ status }) => status === 401).length,
  };
}

/** Ten concurrent requests all fail as they do when the session is over. */
export async function expectSessionToEnd({ auth, whoAmI }) {
  const errors = await Promise.all(times(10, () => failure(whoAmI())));
  expect(errors.map(({ code }) => code)).toEqual(times(10, () => 'ERR_SESSION_EXPIRED'));
  expect(auth.getState().status).toBe('anonymous');
}

/** Defines the tests that every real server must pass. */
export function testSession(backend: Backend) {
  const { server, httpOnly, present, refusal } = backend;
  const tenUsers = times(10, () => 'user');

  function useServerClock() {
    vi.useFakeTimers({ now: server().now(), toFake: ['Date'] });
    onTestFinished(() => void vi.useRealTimers());
  }

  async function expireOnBothClocks() {
    await server().advance(EXPIRY_SECONDS);
    vi.setSystemTime(server().now());
  }

  it('loses none of ten concurrent requests to three expiries that only the server sees', async () => {
    const { whoAmI, refreshStatuses, refusedCount } = await signedIn(backend);
    for (let round = 0; round < 3; round++) {
      await server().advance(EXPIRY_SECONDS);
      expect(await Promise.all(times(10, whoAmI))).toEqual(tenUsers);
    }
    expect(refusedCount()).toBe(30);
    expect(refreshStatuses()).toEqual([200, 200, 200]);
  });

  // No script can read the expiry of a token in an HttpOnly cookie.
  if (httpOnly !== 'both') {
    it('sends no expired token when the client sees three expiries coming', async () => {
      useServerClock();
      const { whoAmI, refreshStatuses, refusedCount } = await signedIn(backend);
      for (let round = 0; round < 3; round++) {
        await expireOnBothClocks();
        expect(await Promise.all(times(10, whoAmI))).toEqual(tenUsers);
      }
      expect(refusedCount()).toBe(0);
      expect(refreshStatuses()).toEqual([200, 200, 200]);
    });
  }

  it('loses no request when tokens expire in the middle of steady traffic', async () => {
    const { whoAmI, refreshStatuses } = await signedIn(backend);
    for (let round = 0; round < 3; round++) {
      let expiry;
      let hasExpired = false;
      async function keepAsking() {
        for (let isLast = false; !isLast;) {
          isLast = hasExpired;
          expect(await whoAmI()).toBe('user');
          expiry ??= server()
            .advance(EXPIRY_SECONDS)
            .then(() => (hasExpired = true));
        }
      }
      await Promise.all(times(10, keepAsking));
    }
    expect(refreshStatuses()).toEqual([200, 200, 200]);
  });

  it.each([
    ['good', 0],
    ['expired', EXPIRY_SECONDS],
  ])('revokes the newest refresh token at a logout whose access token is %s', async (_, age) => {
    const { auth, refreshToken } = await signedIn(backend);
    await auth.refresh();
    await server().advance(age);
    const copy = refreshToken();
    await auth.logout();
    expect(await present(copy)).toMatchObject(refusal);
  });

  it('leaves the refresh token good when there is no logout', async () => {
    const { auth, refreshToken } = await signedIn(backend);
    await auth.refresh();
    await server().advance(EXPIRY_SECONDS);
    expect((await present(refreshToken())).status).toBe(200);
  });

  it('ends the session, after one refresh, when the refresh token has expired', async () => {
    const client = await signedIn(backend);
    await server().advance(LONG_ABSENCE_SECONDS);
    onTestFinished(() => server().advance(-LONG_ABSENCE_SECONDS));
    await expectSessionToEnd(client);
    expect(client.refreshStatuses()).toEqual([refusal.status]);
  });

  it('keeps the session through a restart, in which a refresh fails', async () => {
    useServerClock();
    const { auth, whoAmI, refreshStatuses } = await signedIn(backend);
    await server().shutDown();
    const error = await failure(auth.refresh()).finally(() => server().restart());
    expect([error.code, auth.getState().status]).toEqual(['ERR_REFRESH_FAILED', 'authenticated']);

    await expireOnBothClocks();
    expect(await Promise.all(times(10, whoAmI))).toEqual(tenUsers);
    expect(refreshStatuses()).toEqual([200]);
  }, 90_000);

  it('ends the session after a restart with new keys and an empty database', async () => {
    const client = await signedIn(backend);
    await server().restart({ losesData: true });
    await expectSessionToEnd(client);
    expect(client.refreshStatuses()).toHaveLength(1);
  }, 90_000);
}

/** A request that goes past the client, and resolves whatever the status. */
export const send = (config) => axios({ ...config, validateStatus: null, proxy: false });
