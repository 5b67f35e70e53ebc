import { inspect } from 'node:util';
import { oauth2 } from 'axios-auth-client';
import { describe, expect, it, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { failure, muteConsole, offline, overHttp, signedIn } from '../../support/client.js';
import { stubPage } from '../../support/page.js';

const urls = { tokenUrl: '/token', revokeUrl: '/revoke' };
const formOf = ({ body }) => Object.fromEntries(new URLSearchParams(body));

describe('oauth2()', () => {
  it('sends the refresh grant and the revocation as forms', async () => {
    const params = { scope: 'a b', account_id: 7, none: null, grant_type: 'no' };
    const defaults = { headers: { 'Content-Type': 'application/json' } };
    const { auth, backend } = await overHttp(
      oauth2({ ...urls, clientId: 'web', params }),
      defaults,
    );
    backend.on('/token', { body: { access_token: 'A', refresh_token: 'R+/=' } });
    await auth.refresh();
    await auth.logout();
    const common = { client_id: 'web', scope: 'a b', account_id: '7' };
    expect(backend.seen.map(formOf)).toEqual([
      { ...common, grant_type: 'refresh_token', refresh_token: 'secret-refresh-1' },
      { ...common, grant_type: 'no', token: 'R+/=', token_type_hint: 'refresh_token' },
    ]);
    for (const { headers } of backend.seen) {
      expect(headers).toMatchObject({
        'content-type': 'application/x-www-form-urlencoded',
        accept: 'application/json',
      });
      expect(headers.authorization).toBeUndefined();
    }
  });

  it('asks a params function each time', async () => {
    let count = 0;
    const { auth, backend } = await overHttp(
      oauth2({ ...urls, params: async () => ({ count: ++count }) }),
    );
    backend.on('/token', { body: 'access_token=A' });
    await auth.refresh();
    await auth.refresh();
    expect(backend.seen.map((request) => formOf(request).count)).toEqual(['1', '2']);
  });

  it('with no refresh token, calls no token endpoint and revokes the access token', async () => {
    const { api, auth, backend } = offline(oauth2(urls));
    await auth.setSession('dead');
    expect((await failure(api.get('/me'))).code).toBe('ERR_SESSION_EXPIRED');
    await auth.setSession('A');
    await auth.logout();
    expect(backend.seen.slice(1).map(formOf)).toEqual([
      { token: 'A', token_type_hint: 'access_token' },
    ]);
  });

  it('gives no revoke without a revokeUrl, so that it can be spread over your own', () => {
    expect(Object.keys(oauth2({ tokenUrl: '/token' }))).toEqual(['refresh']);
  });

  it.each([
    [{}, '"tokenUrl"'],
    [{ ...urls, revokeUrl: '' }, '"revokeUrl"'],
    [{ ...urls, clientId: 5 }, '"clientId"'],
    [{ ...urls, params: 'a=b' }, '"params" must be a plain object'],
    [{ ...urls, params: new URLSearchParams() }, '"params"'],
    [{ ...urls, client_id: 'web' }, '"client_id"'],
  ])('names the wrong option in %j', { tags: 'full-build' }, (options: any, name) => {
    expect(() => oauth2(options)).toThrow(name);
  });
});

const OPTIONS = { tokenUrl: '/token', revokeUrl: '/revoke', clientId: 'app', clientSecret: 'hush' };
const BASIC = `Basic ${btoa('app:hush')}`;

async function confidential(options = {}, clientOptions = {}, defaults = {}) {
  const calls = oauth2({ ...OPTIONS, ...options });
  const client = await signedIn({ ...calls, ...clientOptions }, undefined, defaults);
  client.backend.on('/token', () => ({ body: client.backend.signIn() }));
  return client;
}

describe('oauth2({ clientSecret })', () => {
  it('goes by HTTP Basic to the refresh and the revocation, and never to the API', async () => {
    const { api, auth, backend } = await confidential();
    await auth.refresh();
    await api.get('/me');
    await auth.logout();
    expect(backend.seen.map(({ headers, body }) => [headers.authorization, body])).toEqual([
      [BASIC, 'grant_type=refresh_token&refresh_token=secret-refresh-1'],
      ['Bearer secret-access-2', ''],
      [BASIC, 'token=secret-refresh-2&token_type_hint=refresh_token'],
    ]);
  });

  it.each([
    // The examples of RFC 6749, section 2.3.1 and appendix B.
    ['s6BhdRkqt3', '7Fjfp0ZBr1KtDRbnfVdmIw', 's6BhdRkqt3:7Fjfp0ZBr1KtDRbnfVdmIw'],
    ['app', ' %&+£€', 'app:+%25%26%2B%C2%A3%E2%82%AC'],
    ['urn:app', 'a:b/c=', 'urn%3Aapp:a%3Ab%2Fc%3D'],
  ])('form-encodes %s and %s first', async (clientId, clientSecret, expected) => {
    const { auth, backend } = await confidential({ clientId, clientSecret });
    await auth.refresh();
    expect(backend.seen[0].headers.authorization).toBe(`Basic ${btoa(expected)}`);
  });

  it.each([
    { auth: { username: 'gateway', password: 'other' } },
    { headers: { Authorization: 'Basic Z2F0ZXdheQ==' } },
  ])("wins over the API's own %j", async (defaults) => {
    const headers = ({ accessToken }) => ({ 'X-Token': accessToken });
    const { auth, backend } = await overHttp({ ...oauth2(OPTIONS), headers }, defaults);
    backend.on('/token', { body: { access_token: 'new' } });
    await auth.refresh();
    expect(backend.seen[0].headers.authorization).toBe(BASIC);
  });

  it('does not follow a redirect to another origin', async () => {
    const elsewhere = createBackend();
    const location = `${await elsewhere.listen()}/public`;
    const { auth, backend } = await overHttp(oauth2(OPTIONS));
    backend.on('/token', { status: 307, headers: { location } });
    await failure(auth.refresh());
    expect(inspect(elsewhere.seen, { depth: null })).not.toContain(BASIC);
  });

  it('keeps the session when it is wrong, and is in no error or event', async () => {
    const onEvent = vi.fn();
    const { auth, backend } = await confidential({}, { onEvent });
    backend.on('/token', { status: 401, body: { error: 'invalid_client' } });
    const error = await failure(auth.refresh());
    expect([error.code, auth.getState().status]).toEqual(['ERR_REFRESH_FAILED', 'authenticated']);
    const logged = inspect([error, onEvent.mock.calls], { depth: null, showHidden: true });
    expect(logged).toContain('invalid_client');
    for (const secret of ['hush', BASIC.slice(6)]) expect(logged).not.toContain(secret);
  });

  it('warns in a browser, and only there', { tags: 'full-build' }, () => {
    const warned = muteConsole('warn');
    oauth2(OPTIONS);
    expect(warned).not.toHaveBeenCalled();
    stubPage();
    oauth2(OPTIONS);
    expect(warned.mock.calls).toEqual([[expect.stringMatching(/clientSecret.*browser/)]]);
  });

  it.each([
    [{ clientId: undefined }, /clientId.*clientSecret/],
    [{ clientSecret: '' }, /clientSecret/],
    [{ clientSecret: 12345 }, /clientSecret/],
  ])('refuses %o', { tags: 'full-build' }, (options: any, message) => {
    expect(() => oauth2({ ...OPTIONS, ...options })).toThrow(message);
  });
});
