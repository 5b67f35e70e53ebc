// What the production build keeps and drops. test/reruns runs the scenarios on it.
import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import axios from 'axios';
import * as production from 'axios-auth-client';
import { build } from 'esbuild';
import { describe, expect, it, vi } from 'vitest';
import * as full from '../../dist/index.js';
import { mapJar } from '../stores/places.js';
import { createBackend } from '../support/backend.js';
import {
  advance,
  failure,
  muteConsole,
  offline,
  overHttp,
  signedIn,
  useFakeTime,
} from '../support/client.js';
import { stubNativeXhr, stubPage } from '../support/page.js';
import { openBrowser } from '../worker/fake-browser.js';

vi.mock('axios-auth-client', () => import('../../dist/index.production.js'));

const { AuthError, createCookieStore, createMemoryStore, isAuthError } = production;

async function refreshGets(answer) {
  useFakeTime();
  const { auth, backend } = await signedIn();
  backend.on('/refresh', answer);
  return (await Promise.all([failure(auth.refresh()), advance(16_000)]))[0];
}

async function reported(options, act: any = () => {}) {
  const client = await signedIn(options);
  await act(client);
  await vi.waitUntil(() => client.onError.mock.calls.length);
  return client.onError.mock.calls[0][0];
}

/** For each code: a message, and what brings it about. */
const ERRORS: Record<string, Record<string, () => Promise<any>>> = {
  ERR_SESSION_EXPIRED: {
    'The refresh was refused (status 400). Sign in again.': () => refreshGets({ status: 400 }),
    'The refresh was refused (status 400, invalid_grant). Sign in again.': () =>
      refreshGets({ status: 400, body: { error: 'invalid_grant' } }),
    async 'The session is over: no refresh token was read from its login.'() {
      const { api, auth } = offline();
      await auth.setSession('unknown');
      return failure(api.get('/me'));
    },
  },
  ERR_REFRESH_FAILED: {
    'The refresh failed (status 404).': () => refreshGets({ status: 404 }),
    'The refresh failed (status 401, invalid_client).': () =>
      refreshGets({ status: 401, body: { error: 'invalid_client' } }),
    'The refresh failed (Network Error).': () => refreshGets('drop'),
    'The refresh failed. The reply has no access token, but an HTML page.': () =>
      refreshGets({ body: '<html>' }),
    'The refresh took over 15000 ms.': () => refreshGets(() => new Promise(() => {})),
  },
  ERR_SESSION_CHANGED: {
    async 'The session was logged out or replaced meanwhile.'() {
      const { auth } = await signedIn();
      return (await Promise.all([failure(auth.getAccessToken()), auth.setSession('next')]))[0];
    },
  },
  ERR_BODY_CONSUMED: {
    async 'The token was renewed, but a stream cannot be sent twice. Send a new one.'() {
      const { api, backend } = await overHttp({}, { adapter: 'fetch' });
      backend.expire();
      return failure(api.post('/upload', new Blob(['body']).stream()));
    },
  },
  ERR_NO_TOKEN: {
    'The reply has no access token, but only the fields key.': () =>
      failure(offline().auth.setSession({ key: 'secret' })),
  },
  ERR_STORE_FAILED: {
    'The store could not be written. The session goes on in memory.': () =>
      reported({ store: { ...createMemoryStore(), set: () => Promise.reject(new Error()) } }),
  },
  ERR_REVOKE_FAILED: {
    'Signed out, but the revocation failed (status 500).': () =>
      reported({ revoke: '/revoke' }, ({ auth, backend }) => {
        backend.on('/revoke', { status: 500 });
        return auth.logout();
      }),
  },
};

describe('the production build', () => {
  it('exports what the full one does', () => {
    expect(Object.keys(production).sort()).toEqual(Object.keys(full).sort());
  });

  describe.each(Object.entries(ERRORS))('keeps %s, and says with no advice', (code, cases) => {
    it.each(Object.entries(cases))('%s', async (message, cause) => {
      const error = await cause();
      expect(error).toBeInstanceOf(AuthError);
      expect(error).toMatchObject({ code, message });
      expect(isAuthError(error)).toBe(true);
    });
  });

  it('has no code that is not tried above', () => {
    const codes = /type AuthErrorCode =[^]*?';/.exec(readFileSync('src/auth-error.ts', 'utf8'))[0];
    expect(Object.keys(ERRORS).sort()).toEqual(codes.match(/(?<=')ERR_\w+/g).sort());
  });

  it('checks no option, where the full build does', () => {
    const options: any = { refreshUrl: '/refresh', autoRefresh: 'yes' };
    expect(() => full.createAuthClient(axios.create(), options)).toThrow(TypeError);
    expect(offline(options).auth.getState().status).toBe('anonymous');
  });

  it.each(
    ['https://a.example', ['a.example'], ['https://a.example/api'], ['https://*.example']].map(
      (origins) => [origins],
    ),
  )('still refuses the origins %j', (origins) => {
    expect(() => offline({ origins })).toThrow(/"origins" must be/);
  });

  it('warns of no mistake in a set-up', async () => {
    const warn = muteConsole('warn');
    const { api, auth } = await signedIn();
    await failure(api.get('https://other.example/me'));
    await failure(api.get('/me', { headers: { Authorization: 'Bearer old' } }));
    await auth.setSession({ token: 'a', token_type: 'DPoP', user: { refreshToken: 'r' } });
    auth.dispose();
    await auth.restore();
    expect(warn.mock.calls).toEqual([]);
  });
});

describe('the production build still warns of', () => {
  const once = (words) => [[expect.stringContaining(words)]];

  it('plain HTTP', async () => {
    const warn = muteConsole('warn');
    const { api } = await signedIn({}, undefined, { baseURL: 'http://api.example.com' });
    await api.get('/me');
    expect(warn.mock.calls).toEqual(once('api.example.com over plain HTTP'));
  });

  it('a CSP', async () => {
    const browser = await openBrowser();
    browser.violatePolicy('connect-src');
    await browser.page().post('/refresh');
    expect([browser.warnings()]).toEqual(once('Content Security Policy'));
  });

  it('blocked storage', async () => {
    const warn = muteConsole('warn');
    stubPage();
    stubNativeXhr();
    vi.spyOn(window.localStorage, 'setItem').mockImplementation(() => {
      throw new Error('Access is denied.');
    });
    const httpOnly = 'refresh';
    await (await signedIn({ httpOnly }, createBackend({ httpOnly }))).auth.refresh();
    expect(warn.mock.calls).toEqual(once('localStorage is blocked'));
  });

  it("a cookie's size", async () => {
    const warn = muteConsole('warn');
    const { auth } = offline({ store: createCookieStore({ jar: mapJar() }) });
    await auth.setSession('x'.repeat(7500));
    expect(warn.mock.calls).toEqual(once('8 KB'));
  });
});

describe('a bundle of every entry', () => {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  const names = Object.keys(exports)
    .filter((path) => !/\.js(on)?$/.test(path))
    .map((path) => `axios-auth-client${path.slice(1)}`);

  it.each([
    ['import', ['browser', 'production'], 'dist/index.production.js'],
    ['import', ['workerd', 'worker', 'browser', 'production'], 'dist/index.production.js'],
    ['import', ['browser', 'development'], 'dist/index.js'],
    ['import', ['browser'], 'dist/index.js'],
    ['import', ['node', 'production'], 'dist/index.js'],
    ['import', [], 'dist/index.js'],
    ['require', ['browser', 'production'], 'dist/index.cjs'],
  ])('by %s under %j holds only %s', async (load, conditions, file) => {
    const contents = names.map((name) => `console.log(${load}('${name}'));`).join('');
    const { metafile } = await build({
      stdin: { contents, resolveDir: resolve('.') },
      external: ['axios', 'react', 'vue', 'msw', 'jose', 'cookie', 'jwt-decode'],
      platform: 'neutral',
      conditions,
      bundle: true,
      metafile: true,
      write: false,
    });
    const mains = Object.keys(metafile.inputs).filter((path) => path.startsWith('dist/index.'));
    expect(mains).toEqual([file]);
  });
});

it('no built file reads process.env, which a page does not have', () => {
  const files = readdirSync('dist').filter((name) => /\.c?js$/.test(name));
  const reads = (name) =>
    /\bprocess\??\.env\b|import\.meta\.env/.test(readFileSync(`dist/${name}`, 'utf8'));
  expect(files).toContain('index.production.js');
  expect(files.filter(reads)).toEqual([]);
});
