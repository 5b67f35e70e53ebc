// No token in a reply is passed over in silence.
import { inspect } from 'node:util';
import { describe, expect, it } from 'vitest';
import { failure, muteConsole, offline, overHttp, signedIn } from '../../support/client.js';
import { jwt } from '../../support/jwt.js';

describe.each<[string, (a, r) => object]>([
  ['newRefreshToken', (a, r) => ({ accessToken: a, newRefreshToken: r })],
  ['new_refresh_token', (a, r) => ({ data: { access_token: a, new_refresh_token: r } })],
  ['newAccessToken', (a, r) => ({ newAccessToken: a, newRefreshToken: r })],
  ['tokens.refresh.token', (a, r) => ({ tokens: { access: { token: a }, refresh: { token: r } } })],
  ['access.token', (a, r) => ({ access: { token: a }, refresh: { token: r } })],
  ['token and refresh.token', (a, r) => ({ token: a, refresh: { token: r } })],
])('a reply with %s', (_, shape) => {
  it('starts a session that lasts through two rotations', async () => {
    const warn = muteConsole('warn');
    const { api, auth, backend } = await overHttp();
    const reshape = ({ accessToken, refreshToken }) => shape(accessToken, refreshToken);
    backend.on('/refresh', (_, next) => {
      const answer = next();
      return answer.body ? { body: reshape(answer.body) } : answer;
    });
    await auth.setSession(reshape(backend.signIn('ann')));
    for (let round = 0; round < 2; round++) {
      backend.expire();
      expect((await api.get('/me')).data.user).toBe('ann');
    }
    expect([backend.refreshes, backend.reuses, warn.mock.calls]).toEqual([2, 0, []]);
  });
});

it('takes the new refresh token where the reply echoes the spent one too', async () => {
  const { auth, backend } = await signedIn();
  backend.on('/refresh', ({ json }, next) => {
    const { accessToken, refreshToken: newRefreshToken } = next().body ?? {};
    return { body: { accessToken, refreshToken: json.refreshToken, newRefreshToken } };
  });
  await auth.refresh();
  await auth.refresh();
  expect(backend.reuses).toBe(0);
});

describe('expires', () => {
  const inAnHour = Math.floor(Date.now() / 1000 + 3600) * 1000;
  const refresh = { token: 'r', expires: new Date(inAnHour + 86_400_000).toISOString() };
  async function expiryOf(reply) {
    const { auth } = offline();
    await auth.setSession(reply);
    return auth.getState().expiresAt;
  }

  it.each([
    ['a date', new Date(inAnHour).toISOString()],
    ['milliseconds', inAnHour],
    ['seconds', inAnHour / 1000],
  ])('is read beside a nested access token, as %s', async (_, expires) => {
    expect(await expiryOf({ tokens: { refresh, access: { token: 'a', expires } } })).toBe(inAnHour);
  });

  it("is not taken from the refresh token's", async () => {
    expect(await expiryOf({ token: 'a', refresh })).toBeUndefined();
  });

  it('is no moment where it holds a lifetime', async () => {
    expect(await expiryOf({ data: { access_token: 'a', expires: 900_000 } })).toBeUndefined();
  });
});

describe('the bearer, where several fields could hold it', () => {
  const token = jwt({ sub: 'ann' });

  it.each([
    [{ token, refreshToken: 'r', access: 'admin' }, token],
    [{ jwt: token, access: 'read write' }, token],
    [{ data: { token, access: 'admin' } }, token],
    [{ access: 'admin', data: { token } }, token],
    [{ token: `Bearer ${token}`, access: 'admin' }, token],
    [{ token, access: { admin: true } }, token],
    [{ access: token, token: 'csrf' }, token],
    [{ access: token, token: jwt({ sub: 'other' }) }, token],
    [{ access: 'opaque', refresh: token }, 'opaque'],
    [{ accessToken: 'opaque', token }, 'opaque'],
    [{ access_token: 'opaque', id_token: token }, 'opaque'],
  ])('is right for %j', async (reply, expected) => {
    const { auth } = offline();
    await auth.setSession(reply);
    expect(await auth.getAccessToken()).toBe(expected);
  });
});

describe(
  'a field that looks like a refresh token, and was not read',
  { tags: 'full-build' },
  () => {
    it.each([
      ['user.refreshToken', { user: { refreshToken: 'secret-r' } }],
      ['data.auth.refresh_token', { data: { auth: { refresh_token: 'secret-r' } } }],
      ['rotatedRefreshToken', { rotatedRefreshToken: 'secret-r' }],
      ['meta.refresh-token', { meta: { 'refresh-token': 'secret-r' } }],
      ['user.refreshToken', { refreshToken: null, user: { refreshToken: 'secret-r' } }],
    ])('is named once as %s, without its value', async (path, fields) => {
      const warn = muteConsole('warn');
      const { auth } = offline();
      for (let round = 0; round < 2; round++)
        await auth.setSession({ token: 'secret-a', ...fields });
      expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining(path));
      expect(inspect(warn.mock.calls)).not.toContain('secret-');
      expect(await auth.getAccessToken()).toBe('secret-a');
    });

    it("is named in a refresh's reply too", async () => {
      const warn = muteConsole('warn');
      const { auth, backend } = await signedIn();
      backend.on('/refresh', { body: { token: 'a', user: { refreshToken: 'secret-r' } } });
      await auth.refresh();
      expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('user.refreshToken'));
    });

    it('is sought in a reply that holds itself, and the search ends', async () => {
      const warn = muteConsole('warn');
      const user: any = { refreshToken: 'secret-r' };
      await offline().auth.setSession({ token: 'a', user: Object.assign(user, { self: user }) });
      expect(warn).toHaveBeenCalledOnce();
    });

    it.each([
      [{ refreshToken: 'r', user: { refreshToken: 'hashed' } }, {}],
      [{ user: { name: 'Ann' } }, {}],
      [{ refresh_token_expires_in: 3600, refresh_expires_in: '1800' }, {}],
      [{ refreshTokenExpiresAt: '2027-01-15T08:00:00Z' }, {}],
      [{ user: { refreshToken: null, autoRefresh: true } }, {}],
      [{ refreshToken: 'r' }, { httpOnly: 'refresh' }],
    ])('is not seen in %j with %j', async (fields, options) => {
      const warn = muteConsole('warn');
      await offline(options).auth.setSession({ token: 'a', ...fields });
      expect(warn).not.toHaveBeenCalled();
    });
  },
);

describe('the advice to map a reply', { tags: 'full-build' }, () => {
  async function messagesFor(body) {
    const { api, auth, backend } = await signedIn();
    backend.on('/refresh', { body });
    const login = await failure(auth.setSession(await api.post('/refresh')));
    return [login.message, (await failure(auth.refresh())).message];
  }

  it.each([
    ['broken JSON', '{"accessToken":"a'],
    ['an empty body', ''],
    ['a page', '<!doctype html><title>Sign in to the Wi-Fi</title>'],
    ['a refusal with a code', { code: 401, msg: 'wrong password' }],
    ['a refusal with a flag', { success: false, message: 'wrong password' }],
    ['an OAuth refusal', { error: 'invalid_grant' }],
  ])('is not given for %s', async (_, body) => {
    for (const message of await messagesFor(body)) expect(message).not.toMatch(/map it/i);
  });

  it('is given for a token under another name', async () => {
    for (const message of await messagesFor({ key: 'a' })) {
      expect(message).toMatch(/key.*accessToken/);
    }
  });
});
