// @vitest-environment jsdom
import { createLocalStorageStore } from 'axios-auth-client';
import { useAuth } from 'axios-auth-client/vue';
import { createPinia, defineStore } from 'pinia';
import { beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { createApp, createSSRApp, effectScope, h, nextTick, ref, watchSyncEffect } from 'vue';
import { renderToString } from 'vue/server-renderer';
import { createBackend } from '../support/backend.js';
import { muteConsole, offline, signedIn } from '../support/client.js';

const VISITOR: any = { status: 'anonymous', isRefreshing: false };

beforeEach(() => localStorage.clear());

function mount(app, node = document.createElement('div')) {
  app.mount(node);
  onTestFinished(() => app._instance && app.unmount());
  return node;
}

const statusOf = (auth, options?) => ({
  setup() {
    const state = useAuth<any>(auth, options);
    return () => h('p', state.value.claims?.sub ?? state.value.status);
  },
});

/** Draws the component as a server does, where there is no `document`. */
async function onServer(component) {
  const { document } = globalThis;
  vi.stubGlobal('document', undefined);
  const html = await renderToString(createSSRApp(component));
  vi.stubGlobal('document', document);
  return Object.assign(document.createElement('div'), { innerHTML: html });
}

function createSite() {
  const backend = createBackend({ httpOnly: 'refresh', lifetime: 900 });
  const { auth } = offline({ httpOnly: 'refresh', revoke: '/revoke' }, backend);
  let logins = 0;
  /** Sets the cookie, and gives the state that the server would render. */
  function logIn(name) {
    backend.signIn(name);
    const sessionId = `server-${++logins}`;
    return { ...VISITOR, status: 'authenticated', sessionId, claims: { sub: name }, user: name };
  }
  async function settle() {
    do await new Promise((next) => setTimeout(next));
    while (auth.getState().isRefreshing);
  }
  return { backend, auth, logIn, settle };
}

it('restores the session, and follows it in a component', async () => {
  const { auth, logIn, settle } = createSite();
  logIn('ann');
  const node = mount(createApp(statusOf(auth)));
  expect(node.textContent).toBe('loading');
  await settle();
  expect(node.textContent).toBe('ann');
  await auth.logout();
  await nextTick();
  expect(node.textContent).toBe('anonymous');
});

it('has the state at once and at each change, outside any component', async () => {
  const warned = muteConsole('warn');
  const { auth } = await signedIn();
  const state = useAuth(auth);
  expect(state.value).toBe(auth.getState());
  void auth.logout();
  expect(state.value.status).toBe('anonymous');
  expect(warned).not.toHaveBeenCalled();
});

it('stops with its effect scope', async () => {
  const { auth } = await signedIn();
  const scope = effectScope();
  const state = scope.run(() => useAuth(auth))!;
  scope.stop();
  await auth.logout();
  expect(state.value.status).toBe('authenticated');
});

it('outlives, in a Pinia store, the component that first used the store', async () => {
  const { auth } = await signedIn();
  const pinia = createPinia();
  // What a server would have sent of this store.
  pinia.state.value.session = { state: { status: 'loading' } };
  const useSession = defineStore('session', () => ({ state: useAuth(auth) }));
  const app = createApp({ setup: () => (useSession(), () => null) }).use(pinia);
  mount(app);
  app.unmount();
  expect(useSession(pinia).state.status).toBe('authenticated');
  await auth.logout();
  expect(useSession(pinia).state.status).toBe('anonymous');
});

it('neither subscribes nor restores on a server', async () => {
  const { auth, logIn } = createSite();
  const spies = ['subscribe', 'restore', 'setSession'].map((name: any) => vi.spyOn(auth, name));
  expect((await onServer(statusOf(auth))).textContent).toBe('loading');
  expect((await onServer(statusOf(auth, { initial: logIn('ann') }))).textContent).toBe('ann');
  expect(spies.flatMap(({ mock }) => mock.calls)).toEqual([]);
});

it('hydrates what the server drew, and then shows a stored session', async () => {
  const logged = [muteConsole('warn'), muteConsole('error')];
  const { auth } = await signedIn({ store: createLocalStorageStore() });
  const node = mount(createSSRApp(statusOf(auth)), await onServer(statusOf(auth)));
  expect(node.textContent).toBe('loading');
  await nextTick();
  expect(node.textContent).toBe('authenticated');
  expect(logged.flatMap(({ mock }) => mock.calls)).toEqual([]);
});

it('hydrates a user that the server drew from `initial`, with no mismatch', async () => {
  const logged = [muteConsole('warn'), muteConsole('error')];
  const { auth, logIn, settle } = createSite();
  const component = statusOf(auth, { initial: logIn('ann') });
  const drawn = await onServer(component);
  expect(drawn.textContent).toBe('ann');
  const node = mount(createSSRApp(component), drawn);
  await settle();
  expect(node.textContent).toBe('ann');
  expect(logged.flatMap(({ mock }) => mock.calls)).toEqual([]);
});

it("shows the server's user and id throughout the restore", async () => {
  const { auth, backend, logIn, settle } = createSite();
  const state = useAuth<any>(auth, { initial: logIn('ann') });
  const shown = new Set();
  watchSyncEffect(() => shown.add(`${state.value.user} ${state.value.sessionId}`));
  await settle();
  expect([...shown]).toEqual(['ann server-1']);
  expect(state.value.claims.jti).toEqual(expect.any(Number));
  expect(backend.refreshes).toBe(1);
});

it.each([
  ['ref', (rendered) => rendered],
  ['getter', (rendered) => () => rendered.value],
])("follows the server's logins and logout through a %s", async (_, wrap) => {
  const { auth, backend, logIn, settle } = createSite();
  const rendered = ref(VISITOR);
  const state = useAuth<any>(auth, { initial: wrap(rendered) });
  const shown: string[] = [];
  watchSyncEffect(() => {
    const text = state.value.claims?.sub ?? state.value.status;
    if (shown.at(-1) !== text) shown.push(text);
  });
  await settle();
  for (const name of ['ann', 'bob']) {
    rendered.value = logIn(name);
    await settle();
    expect((await auth.axios.get('/me')).data.user).toBe(name);
  }
  backend.cookies = {};
  rendered.value = { ...VISITOR };
  await settle();
  expect(shown).toEqual(['anonymous', 'ann', 'bob', 'anonymous']);
});

it('lets no old render undo a logout', async () => {
  const { auth, backend, logIn, settle } = createSite();
  const initial = logIn('ann');
  useAuth(auth, { initial });
  await settle();
  backend.on('/revoke', { status: 403 });
  await auth.logout();
  const later = useAuth(auth, { initial: { ...initial } });
  await settle();
  expect(later.value.status).toBe('anonymous');
});

it.each([
  [{ initial: Promise.resolve(VISITOR) }, `"initial" must be the server's getState()`],
  [{ initial: ref('ann') }, `"initial" must be the server's getState()`],
  [VISITOR, '"status" must be one of initial'],
])('names a wrong option', (options: any, words) => {
  expect(() => useAuth(offline().auth, options)).toThrow(words);
});

it('takes a ref that is still empty', async () => {
  const { auth } = await signedIn();
  expect(useAuth(auth, { initial: ref() }).value).toBe(auth.getState());
});
