// @vitest-environment jsdom
// No testing library here: test/installs/peers.test.ts runs this file on another React.
import { createStorageStore } from 'axios-auth-client';
import { useAuth } from 'axios-auth-client/react';
import { act, StrictMode } from 'react';
import { createRoot, hydrateRoot } from 'react-dom/client';
import { renderToString } from 'react-dom/server';
import { beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { createBackend, gate } from '../support/backend.js';
import { offline, signedIn } from '../support/client.js';

beforeEach(() => void vi.stubGlobal('IS_REACT_ACT_ENVIRONMENT', true));

function Status({ auth, onRender = (state) => state }) {
  const state = useAuth<any>(auth);
  onRender(state);
  return <p>{[state.status, state.claims?.sub].join(' ').trim()}</p>;
}

async function mount(element) {
  const node = document.createElement('div');
  const root = createRoot(node);
  const show = (next) => act(async () => root.render(next));
  onTestFinished(() => act(() => root.unmount()));
  await show(element);
  return { text: () => node.textContent, show };
}

it('follows a login and a logout', async () => {
  const { auth, backend } = offline({}, createBackend({ lifetime: 900 }));
  const { text } = await mount(<Status auth={auth} />);
  expect(text()).toBe('anonymous');
  await act(() => auth.setSession(backend.signIn()));
  expect(text()).toBe('authenticated first');
  await act(auth.logout);
  expect(text()).toBe('anonymous');
});

it('renders a known session once, and not again for requests that change nothing', async () => {
  const { auth, api } = await signedIn();
  const onRender = vi.fn();
  await mount(<Status auth={auth} onRender={onRender} />);
  await act(() => Promise.all([api.get('/me'), api.get('/public'), auth.getAccessToken()]));
  expect(onRender).toHaveBeenCalledOnce();
  expect(onRender.mock.calls[0][0]).toBe(auth.getState());
});

it('shows a refresh while it is out', async () => {
  const { auth, backend } = await signedIn();
  const onRender = vi.fn();
  await mount(<Status auth={auth} onRender={onRender} />);
  const held = backend.hold('/refresh');
  let refreshed;
  await act(() => ((refreshed = auth.refresh()), held.arrived));
  await act(() => (held.release(), refreshed));
  expect(onRender.mock.calls.map(([state]) => state.isRefreshing)).toEqual([false, true, false]);
});

it('restores with one refresh, for two components under StrictMode', async () => {
  const backend = createBackend({ httpOnly: 'refresh' });
  backend.signIn();
  const held = backend.hold('/refresh');
  const { auth } = offline({ httpOnly: 'refresh' }, backend);
  const { text } = await mount(
    <StrictMode>
      <Status auth={auth} />, <Status auth={auth} />
    </StrictMode>,
  );
  await held.arrived;
  expect(text()).toBe('loading, loading');
  await act(() => (held.release(), auth.restore()));
  expect(text()).toBe('authenticated, authenticated');
  expect(backend.refreshes).toBe(1);
});

it('is loading until an async store has been read', async () => {
  const read = gate();
  const store = createStorageStore({ getItem: () => read.opened, setItem() {}, removeItem() {} });
  const { auth } = offline({ store });
  const { text } = await mount(<Status auth={auth} />);
  expect(text()).toBe('loading');
  await act(() => (read.open(null), auth.restore()));
  expect(text()).toBe('anonymous');
});

it('subscribes and restores once for each client, and lets go of it', async () => {
  const watched = ({ auth }) => {
    const stop = vi.fn();
    const subscribe = vi.fn((listener) => stop.mockImplementation(auth.subscribe(listener)));
    const restore = vi.fn(auth.restore);
    const counts = () => [restore, subscribe, stop].map(({ mock }) => mock.calls.length);
    return { ...auth, subscribe, restore, counts };
  };
  const [first, second] = [watched(await signedIn()), watched(offline())];
  const { text, show } = await mount(<Status auth={first} />);
  await show(<Status auth={first} />);
  expect(first.counts()).toEqual([1, 1, 0]);
  await show(<Status auth={second} />);
  expect(text()).toBe('anonymous');
  await show(null);
  expect([...first.counts(), ...second.counts()]).toEqual([1, 1, 1, 1, 1, 1]);
});

it('is loading on a server, whatever the client holds, and restores nothing there', async () => {
  const auth = { ...(await signedIn()).auth, restore: vi.fn() };
  const onRender = vi.fn();
  expect(renderToString(<Status auth={auth} onRender={onRender} />)).toBe('<p>loading</p>');
  expect(onRender).toHaveBeenCalledExactlyOnceWith({ status: 'loading', isRefreshing: false });
  expect(auth.restore).not.toHaveBeenCalled();
});

it("hydrates the server's markup with no mismatch, then shows the session", async () => {
  const logged = vi.spyOn(console, 'error');
  const node = document.createElement('div');
  node.innerHTML = renderToString(<Status auth={offline().auth} />);
  const fromServer = node.firstChild;
  const { auth } = await signedIn();
  const onRecoverableError = vi.fn();
  const root = await act(async () =>
    hydrateRoot(node, <Status auth={auth} />, { onRecoverableError }),
  );
  onTestFinished(() => act(() => root.unmount()));
  expect(node.textContent).toBe('authenticated');
  expect(node.firstChild).toBe(fromServer);
  expect([...onRecoverableError.mock.calls, ...logged.mock.calls]).toEqual([]);
});
