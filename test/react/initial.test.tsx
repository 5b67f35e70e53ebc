// @vitest-environment jsdom
import axios from 'axios';
import { createLocalStorageStore } from 'axios-auth-client';
import { useAuth } from 'axios-auth-client/react';
import { act, StrictMode } from 'react';
import { hydrateRoot } from 'react-dom/client';
import { renderToString } from 'react-dom/server';
import { beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { createBackend } from '../support/backend.js';
import { API, clientFor, muteConsole, signedIn } from '../support/client.js';

const VISITOR = { status: 'anonymous', isRefreshing: false };

beforeEach(() => {
  vi.stubGlobal('IS_REACT_ACT_ENVIRONMENT', true);
  localStorage.clear();
});

function createServer() {
  const backend = createBackend({ httpOnly: 'refresh', lifetime: 900 });
  let logins = 0;
  /** Sets the cookie, and gives the state that the server would render. */
  function logIn(name) {
    backend.signIn(name);
    const sessionId = `server-${++logins}`;
    return { ...VISITOR, status: 'authenticated', sessionId, claims: { sub: name }, user: name };
  }
  return { backend, logIn };
}

function pageClient(backend) {
  const api = axios.create({ baseURL: API, adapter: backend.adapter });
  return clientFor(api, { httpOnly: 'refresh', revoke: '/revoke' }).auth;
}

/** Renders on the server, and hydrates. `shown` has each text that was ever rendered, in order. */
async function loadPage(backend, first, auth = pageClient(backend), copies = false) {
  const page: any = { auth, shown: [], ids: new Set() };
  function Status({ initial }) {
    page.state = useAuth<any>(auth, { initial: copies ? { ...initial } : initial });
    const text = page.state.claims?.sub ?? page.state.status;
    if (page.shown.at(-1) !== text) page.shown.push(text);
    page.ids.add(page.state.sessionId);
    return <p>{text}</p>;
  }
  const app = (initial, key?) => (
    <StrictMode>
      <Status initial={initial} key={key} />
    </StrictMode>
  );
  const node = document.createElement('div');
  node.innerHTML = page.html = renderToString(app(first));
  const onRecoverableError = vi.fn();
  const root = await act(async () => hydrateRoot(node, app(first), { onRecoverableError }));
  expect(onRecoverableError).not.toHaveBeenCalled();

  page.settle = async () => {
    while (auth.getState().isRefreshing) await act(() => new Promise((next) => setTimeout(next)));
  };
  page.render = async (initial, key?) => {
    await act(async () => root.render(app(initial, key)));
    await page.settle();
  };
  page.close = async () => await act(async () => (root.unmount(), auth.dispose()));
  onTestFinished(page.close);
  await page.settle();
  return page;
}

it('paints the user first, and shows nothing else on any load', async () => {
  const logged = muteConsole('error');
  const { backend, logIn } = createServer();
  const initial = logIn('ann');
  for (const refreshes of [1, 2]) {
    const page = await loadPage(backend, initial);
    expect([page.html, page.shown, [...page.ids]]).toEqual(['<p>ann</p>', ['ann'], ['server-1']]);
    expect(page.state).toMatchObject({ user: 'ann', claims: { jti: expect.any(Number) } });
    expect(backend.refreshes).toBe(refreshes);
    await page.close();
  }
  expect(logged).not.toHaveBeenCalled();
});

it("follows the server's login, its next login and its logout", async () => {
  const { backend, logIn } = createServer();
  const page = await loadPage(backend, VISITOR);
  for (const name of ['ann', 'bob']) {
    await page.render(logIn(name));
    expect((await act(() => page.auth.axios.get('/me'))).data.user).toBe(name);
  }
  backend.cookies = {};
  await page.render({ ...VISITOR });
  expect(page.shown).toEqual(['anonymous', 'ann', 'bob', 'anonymous']);
  expect(page.auth.peekAccessToken()).toBeUndefined();
});

it.each(['in the page', 'by a new load'])(
  'follows a login %s, after a logout that left its flag',
  async (how) => {
    const { backend, logIn } = createServer();
    let page = await loadPage(backend, logIn('ann'));
    backend.on('/revoke', { status: 500 });
    await act(page.auth.logout);
    if (how === 'in the page') await page.render(logIn('bob'));
    else page = await page.close().then(() => loadPage(backend, logIn('bob')));
    expect(page.shown).toEqual(how === 'in the page' ? ['ann', 'anonymous', 'bob'] : ['bob']);
    expect((await act(() => page.auth.axios.get('/me'))).data.user).toBe('bob');
  },
);

it.each(['works', 'is blocked'])(
  'lets no old render undo a logout, where localStorage %s',
  async (storage) => {
    if (storage === 'is blocked') vi.stubGlobal('localStorage', undefined);
    const { backend, logIn } = createServer();
    const initial = logIn('ann');
    const page = await loadPage(backend, initial);
    backend.on('/revoke', { status: 500 });
    await act(page.auth.logout);
    await page.render({ ...initial }, 'mounted anew');
    expect([page.shown, backend.refreshes]).toEqual([['ann', 'anonymous'], 1]);
    if (storage === 'is blocked') return;

    await page.close();
    const reloaded = await loadPage(backend, initial);
    expect([reloaded.state.status, backend.refreshes]).toEqual(['anonymous', 1]);
  },
);

it('lets no old render undo a logout after the app has cleared localStorage', async () => {
  const { backend, logIn } = createServer();
  const initial = logIn('ann');
  const page = await loadPage(backend, initial);
  backend.on('/revoke', { status: 500 });
  await act(page.auth.logout);
  localStorage.clear();
  dispatchEvent(new Event('pagehide'));
  await page.close();
  const reloaded = await loadPage(backend, initial);
  expect([reloaded.state.status, backend.refreshes]).toEqual(['anonymous', 1]);
});

it('remembers the last ten logins', async () => {
  const { backend, logIn } = createServer();
  const page = await loadPage(backend, VISITOR);
  for (let count = 0; count < 12; count++) await page.render(logIn('ann'));
  const ids = localStorage.getItem('auth.serverSessions').split(' ');
  expect([ids.length, ids[0], ids[9]]).toEqual([10, 'server-3', 'server-12']);
});

it("keeps the session under a cached visitor's page, and asks about it once", async () => {
  const { backend, logIn } = createServer();
  logIn('ann');
  const page = await loadPage(backend, VISITOR, undefined, true);
  await page.render(VISITOR);
  expect([page.shown, backend.refreshes]).toEqual([['anonymous', 'ann'], 2]);
});

it('asks again after the server has rendered the session', async () => {
  const { backend, logIn } = createServer();
  const initial = logIn('ann');
  const page = await loadPage(backend, initial);
  await page.render(VISITOR);
  await page.render(initial);
  backend.cookies = {};
  await page.render(VISITOR);
  expect(page.shown).toEqual(['ann', 'anonymous']);
});

it("shows nothing of the server's user after the page's own next login", async () => {
  const { backend, logIn } = createServer();
  const initial = logIn('ann');
  const page = await loadPage(backend, initial);
  await act(() => page.auth.setSession(backend.signIn('bob')));
  expect(page.state).toBe(page.auth.getState());

  const { sessionId, claims } = page.state;
  await page.render({ ...initial, sessionId: 'rendered-later', claims, user: 'bob' });
  expect([page.auth.getState().sessionId, backend.refreshes]).toEqual([sessionId, 1]);
});

it("gives the page's own next login a new id, even for the same user", async () => {
  const { backend, logIn } = createServer();
  const page = await loadPage(backend, logIn('ann'));
  await act(() => page.auth.setSession(backend.signIn('ann')));
  expect([...page.ids]).toEqual(['server-1', page.auth.getState().sessionId]);
});

it("checks no session for a server's state that is still loading", async () => {
  const { backend, logIn } = createServer();
  const page = await loadPage(backend, logIn('ann'));
  await page.render({ ...VISITOR, status: 'loading' });
  expect([page.shown, backend.refreshes]).toEqual([['ann'], 1]);
});

it("does not take the cookie's user for that of a cached page", async () => {
  const { backend, logIn } = createServer();
  const cached = logIn('ann');
  logIn('bob');
  const page = await loadPage(backend, cached);
  expect(page.state).toBe(page.auth.getState());
});

it('leaves alone a client that shares its store with the server', async () => {
  const { auth, backend } = await signedIn({ store: createLocalStorageStore() });
  const setSession = vi.spyOn(auth, 'setSession');
  const page = await loadPage(backend, { ...auth.getState() }, auth);
  expect([page.shown, setSession.mock.calls]).toEqual([['authenticated'], []]);
});

it.each([
  [{ initial: Promise.resolve(VISITOR) }, `"initial" must be the server's getState()`],
  [VISITOR, '"status" must be one of initial'],
])('names a wrong option', (options: any, words) => {
  const auth = pageClient(createBackend());
  const Status = () => useAuth(auth, options).status;
  expect(() => renderToString(<Status />)).toThrow(words);
});
