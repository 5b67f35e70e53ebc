import axios from 'axios';
import { createMemoryStore } from 'axios-auth-client';
import { createServerAuth } from 'axios-auth-client/server';
import { expect, it } from 'vitest';
import { failure } from '../support/client.js';
import { createSite, respondOk, SECRET } from './site.js';

it.each([
  [{ secret: undefined }, '"secret" must be a string of 32'],
  [{ secret: SECRET.slice(1) }, '"secret"'],
  [{ secret: [] }, '"secret"'],
  [{ secret: [SECRET, undefined] }, '"secret"'],
  [{ secret: [SECRET, 'short'] }, '"secret"'],
  [{ secret: new Uint8Array(32) }, '"secret"'],
  [{ axios: undefined }, '"axios"'],
  [{ axios: axios.create() }, '"axios" must be defaults'],
  [{ cookie: 'sid' }, '"cookie" must be an object'],
  [{ cookie: [] }, '"cookie"'],
  [{ cookie: { jar: new Map() } }, '"cookie.jar"'],
  [{ cookie: { key: 'a b' } }, '"key"'],
  [{ cookie: { httpOnly: false } }, '"httpOnly"'],
  [{ cookie: { sameSite: 'none', secure: false } }, '"secure"'],
  [{ store: createMemoryStore() }, '"store" must be left out'],
  [{ httpOnly: 'refresh' }, '"httpOnly"'],
  [{ autoRefresh: true }, '"autoRefresh"'],
  [{ sessionKey: 'a' }, '"sessionKey"'],
  [{ peers: {} }, '"peers"'],
  [{ refresh: 1 }, '"refresh"'],
  [{ tokensFromResponse: 1 }, '"tokensFromResponse"'],
  [{ refersh: '/refresh' }, '"refersh"'],
])('refuses wrong options at once (%#)', (options, words) => {
  expect(() => createSite(options)).toThrow(TypeError);
  expect(() => createSite(options)).toThrow(`option ${words}`);
  expect(() => createSite(options)).not.toThrow(SECRET.slice(1));
});

it('needs options', () => {
  expect(() => createServerAuth(undefined)).toThrow('options must be an object');
});

const nodeRequest = { headers: { cookie: '' }, method: 'POST' };

it.each([
  ['request', ({ server }) => server.handle(nodeRequest, respondOk)],
  ['request', ({ server }) => server.refreshRoute(nodeRequest)],
  ['request', ({ server, request }) => server.logoutRoute({ request: request() })],
  ['respond', ({ server, request }) => server.handle(request())],
  ['the result of respond', ({ visit }) => visit(() => undefined)],
  ['jar', ({ server }) => server.clientFor(Promise.resolve(new Map()))],
  ['jar', ({ server }) => server.clientFor({ get() {}, set: true })],
])('names a wrong %s', async (name, call) => {
  const error = await failure(call(createSite()));
  expect(error).toBeInstanceOf(TypeError);
  expect(error.message).toContain(`${name} must be a`);
});
