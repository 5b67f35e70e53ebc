import { expect, it, vi } from 'vitest';
import { isForbiddenByPolicy } from '../../src/worker/registration.js';

const [OWN, OTHER] = ['https://app.test/refresh', 'https://auth.test/refresh'];

it.each([
  ["default-src 'none'", OWN, true],
  ['connect-src', OWN, true],
  ["default-src 'self'", OWN, false],
  ["Default-Src 'SELF'", OTHER, true],
  ["default-src *; connect-src 'self'", OTHER, true],
  ["default-src 'none'; connect-src https://auth.test", OTHER, false],
  ['connect-src *.test', OTHER, false],
  ['connect-src https:', OTHER, false],
  ["connect-src *, default-src 'none'", OTHER, true],
  ["frame-ancestors 'none'", OTHER, false],
  ['', OTHER, false],
])('reads the policy "%s" for %s', async (policy, url, isForbidden) => {
  vi.stubGlobal('location', new URL(OWN));
  vi.stubGlobal(
    'fetch',
    async () => new Response('', { headers: { 'Content-Security-Policy': policy } }),
  );
  expect(await isForbiddenByPolicy('/worker.js', new URL(url))).toBe(isForbidden);
});

it('blames no policy for an outage', async () => {
  vi.stubGlobal('fetch', () => Promise.reject(new TypeError('Load failed')));
  expect(await isForbiddenByPolicy('/worker.js', new URL(OWN))).toBe(false);
});
