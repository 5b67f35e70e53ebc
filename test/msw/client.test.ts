import axios from 'axios';
import { expect, it, vi } from 'vitest';
import { clientFor, useFakeTime } from '../support/client.js';
import { EXPECTED, journey, SET_UPS } from './journey.js';
import { API, serveMock } from './serve.js';

const setUps = [...SET_UPS, { format: 'json', httpOnly: 'both', adapter: 'fetch' }];

it.each(setUps)("serves the client through a session's life: %j", async (setUp) => {
  const { server } = serveMock();
  expect(await journey((...handlers) => server.use(...handlers), API, setUp)).toEqual(EXPECTED);
});

it.each(['refresh', 'both'])("lets a page load restore from httpOnly: '%s'", async (httpOnly) => {
  const { mock } = serveMock({ httpOnly });
  const loadPage = () => clientFor(axios.create({ baseURL: API }), { httpOnly }).auth.restore();
  expect((await loadPage()).status).toBe('anonymous');
  mock.signIn();
  expect((await loadPage()).status).toBe('authenticated');
});

it('expires with the client when every timer is fake', async () => {
  useFakeTime();
  const { mock } = serveMock({ lifetimeSeconds: 60 });
  const { api, auth } = clientFor(axios.create({ baseURL: API }));
  await auth.setSession(mock.signIn());
  vi.advanceTimersByTime(60_000);
  expect((await api.get('/me')).data.iat).toBe(Date.now() / 1000);
  expect(mock.refreshCount).toBe(1);
});
