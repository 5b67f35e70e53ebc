// #region expiry
import { api, auth } from './auth';
import { mock } from './server';

beforeEach(() => auth.setSession(mock.signIn({ sub: 'ann' })));

test('requests share one refresh when the token expires', async () => {
  mock.expireAccessTokens();

  const replies = await Promise.all([api.get('/me'), api.get('/me')]);

  expect(replies.map(({ data }) => data.id)).toEqual(['ann', 'ann']);
  expect(mock.refreshCount).toBe(1);
});
// #endregion

// #region outage
test('an outage keeps the user signed in', async () => {
  mock.expireAccessTokens();
  mock.failRefresh(503);

  await expect(api.get('/me')).rejects.toMatchObject({ code: 'ERR_REFRESH_FAILED' });

  expect(auth.getState().status).toBe('authenticated');
});
// #endregion

test('an hour later, the token is renewed', async () => {
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 3_600_000);

  await api.get('/me').finally(() => clock.mockRestore());

  expect(mock.refreshCount).toBe(1);
});

test('a revoked session signs the user out', async () => {
  mock.revokeSessions();

  await expect(api.get('/me')).rejects.toMatchObject({ code: 'ERR_SESSION_EXPIRED' });

  expect(auth.getState().status).toBe('anonymous');
});
