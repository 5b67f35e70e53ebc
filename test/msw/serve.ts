import { createMockAuthServer } from 'axios-auth-client/msw';
import { http, HttpResponse } from 'msw';
import { setupServer } from 'msw/node';
import { onTestFinished } from 'vitest';

export const API = 'https://api.example.test';

/** Serves a mock until the test ends. `/me` answers with the claims; nothing reaches a network. */
export function serveMock(options = {}) {
  const urls = { refreshUrl: `${API}/refresh`, revokeUrl: `${API}/revoke` };
  const mock = createMockAuthServer({ ...urls, ...options });
  const server = setupServer(
    ...mock.handlers,
    http.get(
      `${API}/me`,
      mock.protect(({ claims }) => HttpResponse.json(claims)),
    ),
    http.all('*', () => new HttpResponse(null, { status: 404 })),
  );
  server.listen();
  onTestFinished(() => server.close());
  return { mock, server };
}

export async function call(path, init = {}) {
  const response = await fetch(API + path, init);
  const text = await response.text();
  return { status: response.status, body: text ? JSON.parse(text) : undefined };
}

export const post = (path, body?, init = {}) => call(path, { method: 'POST', body, ...init });
export const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } });
export const me = ({ accessToken }) => call('/me', bearer(accessToken));
export const refresh = ({ refreshToken }) => post('/refresh', JSON.stringify({ refreshToken }));

/** The statuses that a pair's access token and refresh token now get. */
export const standing = async (tokens) => [
  (await me(tokens)).status,
  (await refresh(tokens)).status,
];
