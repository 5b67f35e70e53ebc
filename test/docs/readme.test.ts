import axios from 'axios';
import express from 'express';
import { expect, it, onTestFinished, vi } from 'vitest';
import { createExampleApi, PASSWORD } from '../../examples/api/app.js';
import { listen } from '../../examples/api/listen.js';
import { api, logIn } from '../../examples/recipes/quick-start.js';
import { wholeSession } from '../../examples/recipes/whole-session.js';

async function start() {
  const { app, sessions } = createExampleApi();
  const server = await listen(express().use('/api', app));
  onTestFinished(server.close);
  return { origin: server.url, sessions };
}

it('logs in and refreshes as the first example says', async () => {
  const { origin, sessions } = await start();
  api.defaults.baseURL = origin + api.defaults.baseURL;
  expect((await logIn({ username: 'demo', password: PASSWORD })).data.user).toBe('demo');
  sessions.expireAccessTokens();
  expect([(await api.get('/me')).data.user, sessions.counts.refreshes]).toEqual(['demo', 1]);
});

it('shows the user, revokes and navigates as the second example says', async () => {
  const { origin, sessions } = await start();
  const [navigate, showUser] = [vi.fn(), vi.fn()];
  const auth = wholeSession(axios.create({ baseURL: `${origin}/api` }), navigate, showUser);
  await auth.setSession(await sessions.open('demo'));
  await auth.logout();
  expect(showUser.mock.calls.flat()).toEqual([undefined, 'demo', undefined]);
  expect([navigate.mock.calls, sessions.counts.revocations]).toEqual([[['/login']], 1]);
});
