import axios from 'axios';
import { oauth2 } from 'axios-auth-client';
import { expect, it, onTestFinished, vi } from 'vitest';
import { clientFor } from '../support/client.js';
import { API, serveMock } from './serve.js';

it.each([
  ['json', 'idToken', {}],
  ['oauth2', 'id_token', oauth2({ tokenUrl: '/refresh' })],
])('gives a session an expiry and an id token, as %s', async (format, field, options) => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const { mock } = serveMock({ format, sessionSeconds: 60, idToken: true });
  const readReply = (body) => ({ idToken: body[field] });
  const { auth } = clientFor(axios.create({ baseURL: API }), { ...options, readReply });
  await auth.setSession(mock.signIn());
  const [first, sessionExpiresAt] = [auth.peekIdToken(), Date.now() + 60_000];
  expect([first.split('.').length, auth.getState().sessionExpiresAt]).toEqual([
    3,
    sessionExpiresAt,
  ]);

  vi.setSystemTime(Date.now() + 30_000);
  await auth.refresh();
  expect(auth.peekIdToken()).not.toBe(first);
  expect(auth.getState().sessionExpiresAt).toBe(sessionExpiresAt);
  vi.setSystemTime(sessionExpiresAt);
  expect((await auth.restore()).endedBy).toBe('expired');
});
