import { api, auth } from './auth';
import { loadProfile } from './profile';

// #region axios
vi.mock('axios', () => {
  const interceptors = { request: { use: vi.fn() }, response: { use: vi.fn() } };
  return { __esModule: true, default: { create: () => ({ get: vi.fn(), interceptors }) } };
});

test('loads the profile', async () => {
  await auth.setSession({ accessToken: 'any' });
  vi.mocked(api.get).mockResolvedValue({ data: { id: 'ann' } });

  expect(await loadProfile()).toEqual({ id: 'ann' });
});
// #endregion
