// @vitest-environment jsdom
import { inspect } from 'node:util';
import { createLocalStorageStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import {
  advance,
  failure,
  muteConsole,
  offline,
  signedIn,
  useFakeTime,
} from '../../support/client.js';

const MINUTE = 60_000;

beforeEach(() => {
  useFakeTime();
  localStorage.clear();
  sessionStorage.clear();
});

describe('endedBy', () => {
  const reload = () => offline().auth.getState().endedBy;

  it.each([
    ['logout', ({ auth }) => auth.logout()],
    ['expired', ({ auth }) => auth.endSession()],
    ['expired', ({ api, backend }) => (backend.revokeAll(), failure(api.get('/me')))],
  ])(
    'is %s in the same change as anonymous, and after a page load, until a login',
    async (reason, end) => {
      expect(reload()).toBeUndefined();
      const client = await signedIn({ onSessionEnd: () => sessionStorage.clear() });
      const seen = new Set();
      client.auth.subscribe(({ status, endedBy }) => seen.add(`${status} ${endedBy}`));
      await end(client);
      expect([...seen]).toEqual(['authenticated undefined', `anonymous ${reason}`]);
      expect(reload()).toBe(reason);
      expect([(await signedIn()).auth.getState().endedBy, reload()]).toEqual([
        undefined,
        undefined,
      ]);
    },
  );

  it("is not another API's", async () => {
    await (await signedIn()).auth.logout();
    const other = offline({}, createBackend(), { baseURL: 'https://other.example.com' });
    expect([reload(), other.auth.getState().endedBy]).toEqual(['logout', undefined]);
  });

  it('stays expired when the app answers that with logout()', async () => {
    const { auth } = await signedIn();
    await auth.endSession();
    await auth.logout();
    expect(auth.getState().endedBy).toBe('expired');
  });

  it('lasts for the page where storage is blocked', async () => {
    vi.spyOn(window, 'sessionStorage', 'get').mockImplementation(() => {
      throw new DOMException('Denied', 'SecurityError');
    });
    const { auth } = await signedIn();
    await auth.logout();
    expect([auth.getState().endedBy, reload()]).toEqual(['logout', undefined]);
  });
});

describe('sessionExpiresAt', () => {
  async function expiring(fields, options = {}) {
    const client = offline(options);
    await client.auth.setSession({ ...client.backend.signIn(), ...fields });
    return client;
  }

  it.each([
    [{ refresh_expires_in: 60 }, MINUTE],
    [{ refresh_token_expires_in: '60' }, MINUTE],
    [{ left: 60, refresh_expires_in: 5 }, MINUTE],
    [{ refresh_expires_in: 0 }, undefined],
    [{ refresh_expires_in: -1 }, undefined],
    [{ refresh_expires_in: 1e12 }, undefined],
    [{ refresh_expires_in: 'soon' }, undefined],
  ])('reads %j', async (fields, ms) => {
    const { auth } = await expiring(fields, {
      readReply: ({ left }) => ({ sessionExpiresIn: left }),
    });
    expect(auth.getState().sessionExpiresAt).toBe(ms && Date.now() + ms);
  });

  it('ends nothing by the clock, and has restore() ask the server once it has passed', async () => {
    const { auth, backend } = await expiring({ refresh_expires_in: 60 });
    await auth.restore();
    await advance(2 * MINUTE);
    expect([auth.getState().status, backend.refreshes]).toEqual(['authenticated', 0]);
    backend.revokeAll();
    expect((await auth.restore()).endedBy).toBe('expired');
  });

  it.each([true, 'active'])(
    'has autoRefresh: %s ask, and is forgotten if the server goes on',
    async (autoRefresh) => {
      const { auth, backend } = await expiring({ refresh_expires_in: 60 }, { autoRefresh });
      await advance(60 * MINUTE);
      expect(auth.getState()).toMatchObject({
        status: 'authenticated',
        sessionExpiresAt: undefined,
      });
      expect(backend.refreshes).toBe(1);
    },
  );

  it('has the timer take a vague refusal for final once it has passed', async () => {
    const { auth, backend } = await expiring(
      { refresh_expires_in: 60, expires_in: 3600 },
      { autoRefresh: true },
    );
    backend.on('/refresh', { status: 400 });
    await advance(2 * MINUTE);
    expect(auth.getState().endedBy).toBe('expired');
  });

  it("has autoRefresh: 'active' ask once for an idle user, and again after they were back", async () => {
    const { backend } = await expiring({ refresh_expires_in: 60 }, { autoRefresh: 'active' });
    backend.on('/refresh', (_, next) => ({ body: { ...next().body, refresh_expires_in: 60 } }));
    await advance(60 * MINUTE);
    expect(backend.refreshes).toBe(1);
    // The use brings one refresh, and the next idle spell its own question.
    dispatchEvent(new Event('keydown'));
    await advance(60 * MINUTE);
    expect(backend.refreshes).toBe(3);
  });
});

describe('the id token', () => {
  const readReply = ({ id_token }) => ({ idToken: id_token });
  const logIn = ({ auth, backend }, id_token: unknown = 'secret-id-token') =>
    auth.setSession({ ...backend.signIn(), id_token });

  it('is kept only if readReply gives it, through a refresh and a page load, until the session ends', async () => {
    const unasked = offline();
    await logIn(unasked);
    expect(unasked.auth.peekIdToken()).toBeUndefined();

    const options = { readReply, store: createLocalStorageStore() };
    const client = offline(options);
    await logIn(client);
    await client.auth.refresh();
    client.auth.dispose();
    const { auth, backend } = offline(options, client.backend);
    expect(auth.peekIdToken()).toBe('secret-id-token');
    await auth.setSession(backend.signIn('second'));
    expect(auth.peekIdToken()).toBeUndefined();
  });

  it('is in no state, event, error or request', async () => {
    const onEvent = vi.fn();
    const refresh = () => Promise.reject(new Error('failed for secret-id-token'));
    const client = offline({ readReply, onEvent, refresh });
    await logIn(client);
    await client.api.get('/me');
    const shown = [
      await failure(client.auth.refresh()),
      client.auth,
      client.auth.getState(),
      onEvent.mock.calls,
      client.backend.seen,
    ];
    expect(inspect(shown, { depth: 12 })).not.toContain('secret-id-token');
  });

  it.each(['i'.repeat(65_537), { token: 1 }])(
    'is left out with a warning if it is unfit (%#)',
    async (token) => {
      const warn = muteConsole('warn');
      const client = offline({ readReply });
      await logIn(client, token);
      expect([client.auth.getState().status, client.auth.peekIdToken()]).toEqual([
        'authenticated',
        undefined,
      ]);
      expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('idToken'));
    },
  );
});

describe("autoRefresh: 'active'", () => {
  const open = (autoRefresh: unknown = 'active') =>
    signedIn({ autoRefresh }, createBackend({ lifetime: 300 }));

  it.each(['pointermove', 'pointerdown', 'keydown', 'wheel'])(
    'refreshes once ahead of time after a %s, and then rests',
    async (type) => {
      const { backend } = await open();
      document.body.addEventListener(type, (event) => event.stopPropagation(), { once: true });
      document.body.dispatchEvent(new Event(type, { bubbles: true }));
      await advance(290_000);
      expect(backend.refreshes).toBe(1);
      await advance(60 * MINUTE);
      expect(backend.refreshes).toBe(1);
    },
  );

  it('leaves an unattended page alone, and refreshes as the person comes back', async () => {
    const { backend } = await open();
    await advance(60 * MINUTE);
    expect(backend.refreshes).toBe(0);
    dispatchEvent(new Event('pointermove'));
    await advance();
    expect(backend.refreshes).toBe(1);
  });

  it('listens passively, and not at all when it is off', async () => {
    const add = vi.spyOn(globalThis, 'addEventListener');
    const ofUse = () => add.mock.calls.filter(([type]) => /pointer|key|wheel/.test(type));
    await Promise.all([open(true), open(false)]);
    expect(ofUse()).toEqual([]);
    await open();
    expect(new Set(ofUse().map(([, , options]: any) => options.passive))).toEqual(new Set([true]));
  });
});
