import { oauth2 } from 'axios-auth-client';
import { describe, expect, it } from 'vitest';
import { failure, offline, overHttp } from '../support/client.js';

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
  ])('names the wrong option in %j', (options: any, name) => {
    expect(() => oauth2(options)).toThrow(name);
  });
});
