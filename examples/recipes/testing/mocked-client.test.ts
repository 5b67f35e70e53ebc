import { loadProfile } from './profile';

// #region client
vi.mock('./auth', () => ({
  api: { get: async () => ({ data: { id: 'ann' } }) },
  auth: { getState: () => ({ status: 'authenticated' }) },
}));
// #endregion

test('loads the profile with no client', async () => {
  expect(await loadProfile()).toEqual({ id: 'ann' });
});
