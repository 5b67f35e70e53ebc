import axios from 'axios';
import { createAuthClient, createWorkerAdapter } from 'axios-auth-client';
import { expect, it, onTestFinished, vi } from 'vitest';
import { createExampleApi } from '../../examples/api/app.js';
import { listen } from '../../examples/api/listen.js';

it('sends directly in Node, and warns once, at the first call', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const { app, sessions } = createExampleApi();
  const { url: baseURL, close } = await listen(app);
  onTestFinished(close);
  const http = axios.create({ baseURL, adapter: createWorkerAdapter('/worker.js') });
  const auth = createAuthClient(axios.create({ baseURL }), { refresh: '/auth/refresh', http });
  await auth.setSession(await sessions.open('ann'));
  expect(warn).not.toHaveBeenCalled();

  await auth.refresh();
  await auth.refresh();
  expect(sessions.counts).toMatchObject({ refreshes: 2, reuses: 0 });
  expect(warn.mock.calls).toEqual([[expect.stringContaining('no service workers here')]]);
});
