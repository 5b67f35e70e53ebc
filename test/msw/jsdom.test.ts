// @vitest-environment jsdom
import { expect, it } from 'vitest';
import { EXPECTED, journey, SET_UPS } from './journey.js';
import { API, serveMock } from './serve.js';

it.each(SET_UPS)('serves XMLHttpRequest on another origin: %j', async (setUp) => {
  const { server } = serveMock();
  const use = (...handlers) => server.use(...handlers);
  expect(await journey(use, API, { ...setUp, adapter: 'xhr' })).toEqual(EXPECTED);
  expect(document.cookie).toBe('');
});
