// @vitest-environment jsdom
// #region banner
import { act, render, screen } from '@testing-library/react';
import { api, auth } from './auth';
import { Banner } from './banner';
import { mock } from './server';

test('says that the session has expired', async () => {
  await auth.setSession(mock.signIn());
  render(<Banner />);

  mock.revokeSessions();
  await act(() => api.get('/me').catch(() => {}));

  expect(screen.getByRole('alert').textContent).toBe('Your session has expired.');
});

test('says nothing to a new visitor', () => {
  render(<Banner />);

  expect(screen.queryByRole('alert')).toBeNull();
});
// #endregion
