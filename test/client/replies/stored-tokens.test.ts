// Tokens as an app's own storage gives them back.
import { describe, expect, it } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { failure, offline } from '../../support/client.js';

describe("a token in JSON's quotes", () => {
  const quoted = JSON.stringify;

  it.each([
    ['quotes', quoted],
    ['quotes round its scheme', (token) => quoted(`Bearer ${token}`)],
    ['quotes after its scheme', (token) => `Bearer ${quoted(token)}`],
  ])('is sent without %s', async (_, asStored) => {
    const { api, auth, backend } = offline();
    const { accessToken, refreshToken } = backend.signIn();
    await auth.setSession({
      accessToken: asStored(accessToken),
      refreshToken: quoted(refreshToken),
    });
    await api.get('/me');
    backend.expire();
    expect((await api.get('/me')).data.user).toBe('first');
    expect(backend.refreshes).toBe(1);
  });

  it('loses its escapes too', async () => {
    const { auth } = offline();
    await auth.setSession({ accessToken: String.raw`"a\/b\"c"` });
    expect(auth.peekAccessToken()).toBe('a/b"c');
  });

  it.each(['a"b"', '"a"b', '"a", "b"', '12', 'true'])('is not what %s is', async (accessToken) => {
    const { auth } = offline();
    await auth.setSession({ accessToken });
    expect(auth.peekAccessToken()).toBe(accessToken);
  });

  it('is none if they are empty', async () => {
    const error = await failure(offline().auth.setSession({ accessToken: '""' }));
    expect(error.code).toBe('ERR_NO_TOKEN');
  });
});

describe('a refresh token beside a blank access token', () => {
  it.each([undefined, null, '', ' ', '""'])('starts a session: %j', async (accessToken) => {
    const { api, auth, backend } = offline();
    await auth.setSession({ accessToken, refreshToken: backend.signIn().refreshToken });
    expect((await api.get('/me')).data.user).toBe('first');
    expect(backend.seen.map(({ path }) => path)).toEqual(['/refresh', '/me']);
  });

  it.each([{ ticket: 'unread' }, { grant: { value: 'unread' } }, { success: false }])(
    'is refused beside %j',
    async (other) => {
      const reply = { ...createBackend().signIn(), accessToken: undefined, ...other };
      expect((await failure(offline().auth.setSession(reply))).code).toBe('ERR_NO_TOKEN');
    },
  );
});
