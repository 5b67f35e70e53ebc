// A provider may pass over `audience` or `resource` in silence, and answer with the main API's token.
import axios from 'axios';
import { attachAudience } from 'axios-auth-client';
import { beforeEach, expect, it } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { advance, failure, offline, useFakeTime } from '../../support/client.js';
import { jwt } from '../../support/jwt.js';

beforeEach(useFakeTime);

const MAIN = 'https://api.example.com';
const FILES = 'https://files.example.com';
const USERINFO = 'https://login.example.com/userinfo';

/** Each token is given by its claims, or is an opaque string. */
async function withTokens(params, main, granted) {
  const backend = createBackend();
  const tokenOf = (claims, jti) =>
    claims?.constructor === Object ? jwt({ ...claims, jti }) : claims;
  const grant = (claims) =>
    backend.on('/refresh', (_, next) => ({
      body: { ...next().body, accessToken: tokenOf(claims, 'granted') },
    }));
  grant(granted);
  backend.on('/files', { body: {} });
  const { auth } = offline({}, backend);
  await auth.setSession({ ...backend.signIn(), accessToken: tokenOf(main, 'main') });
  const api = axios.create({ baseURL: FILES, adapter: backend.adapter });
  const files = attachAudience(auth, api, params);
  return { auth, backend, files, grant, get: () => api.get('/files') };
}

it.each([
  ['audience', { audience: FILES }, { aud: MAIN }, { aud: MAIN }],
  ['resource', { resource: FILES }, { aud: MAIN }, { aud: [MAIN] }],
  ['audience', { audience: `${MAIN}/files` }, { aud: MAIN }, { aud: MAIN }],
  ['resource', { resource: `${MAIN}.files` }, { aud: MAIN }, { aud: MAIN }],
  ['resource', { resource: MAIN }, { aud: `${MAIN}/v1` }, { aud: `${MAIN}/v1` }],
  ['audience', { audience: FILES }, { aud: [MAIN, USERINFO] }, { aud: [USERINFO, MAIN] }],
  ['audience', { audience: FILES }, { aud: [MAIN, USERINFO] }, { aud: MAIN }],
  ['audience', { audience: FILES }, { aud: MAIN, scope: 'a b' }, { aud: MAIN, scope: 'b a' }],
  [
    'audience',
    { audience: FILES, scope: 'openid read:files' },
    { aud: MAIN, scope: 'openid email read:notes' },
    { aud: MAIN, scope: 'openid' },
  ],
])('names the %s of %j where the main token has %j and its own %j', async (name, ...row) => {
  const { backend, files, get } = await withTokens(...row);
  const error = await failure(get());
  expect(error.code).toBe('ERR_REFRESH_FAILED');
  expect(error.message).toContain(`ignored ${name} "${row[0][name]}"`);
  await expect(files.getAccessToken()).rejects.toThrow('ignored');
  expect([backend.calls('/files'), backend.refreshes]).toEqual([[], 1]);
});

it('keeps the session with its rotated token, and recovers once the provider is set up', async () => {
  const main = { aud: MAIN };
  const { auth, backend, get, grant } = await withTokens({ audience: FILES }, main, main);
  await failure(get());
  grant({ aud: FILES });
  await advance(1000);
  expect((await get()).status).toBe(200);
  expect([auth.getState().status, backend.reuses]).toEqual(['authenticated', 0]);
});

const twice = (claims) => [claims, claims];

it.each([
  ['is for that API', { audience: FILES }, { aud: MAIN }, { aud: FILES }],
  ['is opaque', { audience: FILES }, { aud: MAIN }, 'opaque'],
  ['follows an opaque one', { audience: FILES }, 'opaque', { aud: MAIN }],
  ['follows a session with no access token', { audience: FILES }, undefined, { aud: MAIN }],
  ['has no aud', { audience: FILES }, ...twice({ sub: 'ann' })],
  ['has an aud of no known shape', { audience: FILES }, ...twice({ aud: { id: 7 } })],
  ['is for both APIs', { audience: FILES }, ...twice({ aud: [MAIN, FILES] })],
  ['calls the API by an id', { resource: FILES }, { aud: 'id-1' }, { aud: 'id-2' }],
  ['has one of two ids', { resource: FILES }, { aud: ['id-1', 'id-2'] }, { aud: 'id-2' }],
  ['has one more id', { resource: FILES }, { aud: 'id-1' }, { aud: ['id-1', 'id-2'] }],
  ['spells the API with a slash', { audience: FILES }, ...twice({ aud: `${FILES}/` })],
  ['spells it with no scheme', { resource: 'api://AB-12' }, ...twice({ aud: 'ab-12' })],
  ['is for all under one URL', { resource: `${MAIN}/files` }, ...twice({ aud: MAIN })],
  ['has one of two names', { resource: FILES, audience: 'all' }, ...twice({ aud: 'all' })],
  ['names it in another claim', { resource: 'p7' }, { aud: 'all' }, { aud: 'all', project: 'p7' }],
  [
    'has its own scope',
    { resource: FILES },
    { aud: 'all', scope: 'a' },
    { aud: 'all', scope: 'b' },
  ],
  [
    'has less scope',
    { resource: FILES },
    { aud: 'all', scp: ['a', 'b'] },
    { aud: 'all', scp: ['b'] },
  ],
  ['was asked for by scope', { scope: 'files' }, ...twice({ aud: MAIN })],
  ['was asked for by tenant', { tenant: 'two' }, ...twice({ aud: MAIN })],
] as any[][])('sends a token that %s', async (_, params, main, granted) => {
  const { get } = await withTokens(params, main, granted);
  expect((await get()).status).toBe(200);
});
