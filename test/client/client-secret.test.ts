import { inspect } from 'node:util';
import { oauth2 } from 'axios-auth-client';
import { describe, expect, it, vi } from 'vitest';
import { createBackend } from '../support/backend.js';
import { failure, muteConsole, overHttp, signedIn } from '../support/client.js';
import { stubPage } from '../support/page.js';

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

  it('warns in a browser, and only there', () => {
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
  ])('refuses %o', (options: any, message) => {
    expect(() => oauth2({ ...OPTIONS, ...options })).toThrow(message);
  });
});
