import { createLocalStorageStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it } from 'vitest';
import { createBackend } from '../../support/backend.js';
import {
  advance,
  failure,
  muteConsole,
  offline,
  signedIn,
  useFakeTime,
} from '../../support/client.js';
import { stubPage } from '../../support/page.js';
import { openTab } from '../../support/tabs.js';

let page;
beforeEach(() => {
  useFakeTime();
  page = stubPage();
});

const idOf = ({ auth }) => auth.getState().sessionId;

describe.each([undefined, 'refresh', 'both'])('sessionId, with httpOnly: %s', (httpOnly) => {
  let backend;
  beforeEach(() => void (backend = createBackend({ httpOnly })));
  const open = () => openTab(backend, { store: createLocalStorageStore() });

  it('changes with each login, even with the same tokens, and goes at logout', async () => {
    const tab = open();
    expect(idOf(tab)).toBeUndefined();
    const tokens = backend.signIn();
    await tab.auth.setSession(tokens);
    const first = idOf(tab);
    await tab.auth.setSession(tokens);
    expect([first, idOf(tab)]).toEqual([expect.any(String), expect.any(String)]);
    expect(idOf(tab)).not.toBe(first);
    await tab.auth.logout();
    expect(idOf(tab)).toBeUndefined();
  });

  it("stays through a refresh, an outage, another tab's refresh and a reload", async () => {
    const [one, other] = [open(), open()];
    await one.auth.setSession(backend.signIn());
    await page.deliver();
    const ids = new Set();
    for (const { auth } of [one, other]) auth.subscribe(({ sessionId }) => ids.add(sessionId));
    await one.auth.refresh();
    await page.deliver();
    backend.once('/refresh', { status: 404 });
    await failure(other.auth.refresh());
    await other.auth.refresh();
    await page.deliver();
    expect([...ids]).toEqual([idOf(open())]);
  });

  it("changes at another tab's login", async () => {
    const [one, other] = [open(), open()];
    await one.auth.setSession(backend.signIn());
    await page.deliver();
    const first = idOf(one);
    await other.auth.setSession(backend.signIn('second'));
    await page.deliver();
    expect(idOf(one)).toBe(idOf(other));
    expect(idOf(one)).not.toBe(first);
  });
});

describe('sessionId, with a cookie and no shared store', () => {
  const options = { httpOnly: 'refresh' };

  it('stays when a new tab restores the same session', async () => {
    const one = await signedIn(options, createBackend(options));
    const id = idOf(one);
    await advance(5000);
    const other = offline(options, one.backend);
    expect((await other.auth.restore()).sessionId).toEqual(expect.any(String));
    await page.deliver();
    expect([one.auth.peekAccessToken(), idOf(one)]).toEqual(['secret-access-2', id]);
  });

  it("changes when a refresh brings another user's token", async () => {
    const tab = await signedIn(options, createBackend({ ...options, lifetime: 900 }));
    const id = idOf(tab);
    tab.backend.signIn('second');
    await failure(tab.auth.refresh());
    expect([id, undefined]).not.toContain(idOf(tab));
  });
});

describe('peekAccessToken()', () => {
  it('follows a login, a refresh and a logout at once', async () => {
    const { auth, backend } = offline();
    const { peekAccessToken } = auth;
    expect(peekAccessToken()).toBeUndefined();
    void auth.setSession(backend.signIn());
    expect(peekAccessToken()).toBe('secret-access-1');
    const held = backend.hold('/refresh');
    const refreshing = auth.refresh();
    await held.arrived;
    expect(peekAccessToken()).toBe('secret-access-1');
    held.release();
    await refreshing;
    expect(peekAccessToken()).toBe('secret-access-2');
    void auth.logout();
    expect(peekAccessToken()).toBeUndefined();
  });

  it('gives an expired token as it is, and starts no refresh', async () => {
    const { auth, backend, tokens } = await signedIn({}, createBackend({ lifetime: 60 }));
    await advance(120_000);
    expect(auth.peekAccessToken()).toBe(tokens.accessToken);
    await advance(1000);
    expect(backend.seen).toEqual([]);
  });

  it('gives nothing before a restore, or for a token in a cookie', async () => {
    const { auth, backend } = offline({ httpOnly: 'refresh' });
    expect(auth.peekAccessToken()).toBeUndefined();
    await advance(1000);
    expect(backend.seen).toEqual([]);
    const both = await signedIn({ httpOnly: 'both' });
    expect(both.auth.peekAccessToken()).toBeUndefined();
  });

  it('has a request that carries its token replayed, but never as the next user', async () => {
    const { api, auth, backend } = await signedIn();
    const headers = { Authorization: `Bearer ${auth.peekAccessToken()}` };
    backend.expire();
    await auth.refresh();
    expect((await api.get('/me', { headers })).data.user).toBe('first');
    muteConsole('warn');
    await auth.setSession(backend.signIn('second'));
    expect((await failure(api.get('/me', { headers }))).response.status).toBe(401);
  });
});
