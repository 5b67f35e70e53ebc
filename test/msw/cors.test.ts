import { expect, it } from 'vitest';
import { API, serveMock } from './serve.js';

const origin = 'https://app.example.test';
const ALLOWED = {
  'access-control-allow-origin': origin,
  'access-control-allow-credentials': 'true',
  'access-control-expose-headers': 'WWW-Authenticate',
};

async function corsOf(method, path, headers) {
  const response = await fetch(API + path, { method, headers });
  const cors = [...response.headers].filter(([name]) => name.startsWith('access-control'));
  return { status: response.status, ...Object.fromEntries(cors) };
}

it.each([
  ['POST', '/refresh', 400],
  ['POST', '/revoke', 204],
  ['GET', '/me', 401],
])('lets a page read its answer to %s %s', async (method, path, status) => {
  serveMock();
  expect(await corsOf(method, path, { origin })).toEqual({ status, ...ALLOWED });
  expect(await corsOf(method, path, {})).toEqual({ status });
});

it.each(['/refresh', '/revoke'])('answers the preflight of %s, uncounted', async (path) => {
  const { mock } = serveMock();
  const headers = { origin, 'access-control-request-headers': 'content-type' };
  expect(await corsOf('OPTIONS', path, headers)).toEqual({
    status: 204,
    'access-control-allow-headers': 'content-type',
    ...ALLOWED,
  });
  expect(mock.refreshCount).toBe(0);
});

it('leaves a network error as it is', async () => {
  serveMock().mock.failRefresh('network');
  await expect(corsOf('POST', '/refresh', { origin })).rejects.toThrow(TypeError);
});
