// Jest hands a CommonJS module whatever the factory of jest.mock('axios', factory) returns.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { attachAudience, createAuthClient, createLocalStorageStore } from 'axios-auth-client';
import { afterEach, expect, it, vi } from 'vitest';
import { stubPage } from '../support/page.js';

const require = createRequire(import.meta.url);

/** As much of an instance as apps put in such a mock. */
function create() {
  const interceptors = () => ({ use: vi.fn(), eject: vi.fn() });
  const defaults = { headers: { common: {} } };
  const methods = { get: vi.fn(), post: vi.fn(), request: vi.fn() };
  return {
    ...methods,
    defaults,
    interceptors: { request: interceptors(), response: interceptors() },
  };
}

afterEach(() => void vi.doUnmock('axios'));

it.each([
  ['{ create }', { create }],
  ['a create that returns nothing', { create: vi.fn() }],
  ['{ default: { create } }', { __esModule: true, default: { create } }],
  ['{}', {}],
])('loads where Jest mocks axios as %s', (_, mock) => {
  const module: any = { exports: {} };
  const load = new Function('module', 'exports', 'require', readFileSync('dist/index.cjs', 'utf8'));
  load(module, module.exports, (name) => (name === 'axios' ? mock : require(name)));
  expect(module.exports.createAuthClient).toBeTypeOf('function');
  expect(module.exports.isAuthError(new Error('other'))).toBe(false);
});

it.each([
  ['{ create }', { create }],
  ['{ default: { create } }', { default: { create } }],
])('loads where Vitest mocks axios as %s', async (_, mock) => {
  vi.resetModules();
  vi.doMock('axios', () => mock);
  expect((await import('axios-auth-client')).createAuthClient).toBeTypeOf('function');
});

it('makes a client on a mock that has no defaults, and no way to eject', async () => {
  stubPage();
  const bare = (): any => ({
    get: vi.fn(),
    interceptors: { request: { use: vi.fn() }, response: { use: vi.fn() } },
  });
  const auth = createAuthClient(bare(), { refresh: '/refresh', store: createLocalStorageStore() });
  auth.attach(bare());
  attachAudience(auth, bare(), { resource: 'files' }).detach();
  await auth.setSession({ accessToken: 'access', refreshToken: 'refresh' });
  expect(await auth.getAccessToken()).toBe('access');
  await auth.logout();
  auth.dispose();
  expect(auth.getState().status).toBe('anonymous');
});
