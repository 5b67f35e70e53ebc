import axios from 'axios';
import { expect, it, onTestFinished, vi } from 'vitest';
import { failure, times } from '../support/client.js';

/** Past the access token's 300 seconds, and any leeway that the server allows. */
const EXPIRY_SECONDS = 400;

/**
 * Defines the tests that every real, rotating server must pass.
 *
 * @param backend.server Gives what `startServer` gave.
 * @param backend.signIn Puts the documented recipe on an instance, logs in, and gives the client.
 * @param backend.present Sends a refresh token to the server past the client, and gives the response.
 */
export function testRotation({ server, signIn, present, refreshPath, refreshField, refusal }) {
  async function signedIn() {
    const wire: any[] = [];
    async function adapter(config) {
      const note = ({ status, data }) => wire.push({ url: config.url, status, data });
      const sent = axios.getAdapter('http')(config);
      await sent.then(note, (error) => error.response && note(error.response));
      return sent;
    }
    const api = axios.create({ baseURL: server().url, adapter, proxy: false });
    const auth = await signIn(api);
    onTestFinished(auth.dispose);

    const refreshes = () => wire.filter(({ url }) => url.endsWith(refreshPath));
    return {
      auth,
      whoAmI: async () => (await api.get('/me')).data.sub,
      refreshStatuses: () => refreshes().map(({ status }) => status),
      issued: () => refreshes().map(({ data }) => JSON.parse(data)[refreshField]),
      refusedCount: () => wire.filter(({ status }) => status === 401).length,
    };
  }

  const tenUsers = times(10, () => 'user');

  it('loses none of ten concurrent requests to three expiries that only the server sees', async () => {
    const { whoAmI, refreshStatuses, issued, refusedCount } = await signedIn();
    for (let round = 0; round < 3; round++) {
      await server().advance(EXPIRY_SECONDS);
      expect(await Promise.all(times(10, whoAmI))).toEqual(tenUsers);
    }
    expect(refusedCount()).toBe(30);
    expect(refreshStatuses()).toEqual([200, 200, 200]);
    expect(new Set(issued()).size).toBe(3);
  });

  it('sends no expired token when the client sees three expiries coming', async () => {
    vi.useFakeTimers({ now: server().now(), toFake: ['Date'] });
    onTestFinished(() => void vi.useRealTimers());
    const { whoAmI, refreshStatuses, refusedCount } = await signedIn();
    for (let round = 0; round < 3; round++) {
      await server().advance(EXPIRY_SECONDS);
      vi.setSystemTime(server().now());
      expect(await Promise.all(times(10, whoAmI))).toEqual(tenUsers);
    }
    expect(refusedCount()).toBe(0);
    expect(refreshStatuses()).toEqual([200, 200, 200]);
  });

  it('loses no request when tokens expire in the middle of steady traffic', async () => {
    const { whoAmI, refreshStatuses } = await signedIn();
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

  it('has the server refuse the newest refresh token after logout()', async () => {
    const { auth, issued } = await signedIn();
    await auth.refresh();
    await auth.logout();
    expect(await present(issued()[0])).toMatchObject(refusal);
  });

  it('leaves the refresh token good when there is no logout', async () => {
    const { auth, issued } = await signedIn();
    await auth.refresh();
    expect((await present(issued()[0])).status).toBe(200);
  });

  it('ends the session when someone else has spent its refresh token', async () => {
    const { auth, whoAmI, issued, refreshStatuses } = await signedIn();
    await auth.refresh();
    await present(issued()[0]);
    await server().advance(EXPIRY_SECONDS);

    const errors = await Promise.all(times(10, () => failure(whoAmI())));
    expect(errors.map(({ code }) => code)).toEqual(times(10, () => 'ERR_SESSION_EXPIRED'));
    expect(refreshStatuses()).toEqual([200, refusal.status]);
    expect(auth.getState().status).toBe('anonymous');
  });
}

/** A request that goes past the client, and resolves whatever the status. */
export const post = (url, body) => axios.post(url, body, { validateStatus: null, proxy: false });
