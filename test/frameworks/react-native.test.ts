import { expect, it, onTestFinished, vi } from 'vitest';
import { startApp } from '../../examples/recipes/frameworks/react-native.js';
import { API, serveMock } from '../msw/serve.js';

it('keeps a session across restarts, with a window but no document or web storage', async () => {
  const { mock } = serveMock({ refreshUrl: `${API}/auth/refresh` });
  vi.stubGlobal('window', globalThis);
  vi.stubGlobal('BroadcastChannel', undefined);
  const disk = new Map();
  const launch = () => {
    const app = startApp(API, {
      getItem: async (key) => disk.get(key) ?? null,
      setItem: async (key, value) => void disk.set(key, value),
      removeItem: async (key) => void disk.delete(key),
    });
    onTestFinished(app.auth.dispose);
    return app;
  };
  await launch().auth.setSession(mock.signIn());

  for (const refreshes of [1, 2]) {
    mock.expireAccessTokens();
    const { api, auth } = launch();
    expect(auth.getState().status).toBe('loading');
    expect((await api.get('/me')).data.sub).toBe('user');
    expect(mock.refreshCount).toBe(refreshes);
    auth.dispose();
  }

  await launch().auth.logout();
  expect(disk.size).toBe(0);
});
