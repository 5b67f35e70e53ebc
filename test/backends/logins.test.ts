// Logins whose replies the recipe must map, as it does those of a refresh.
import { expect, it } from 'vitest';
import { FORMATS } from './formats.js';
import { stage } from './stage.js';
import { NEW, NOW } from './wire.js';

const { access, refresh } = NEW;

it.each([
  ['Firebase Auth', { idToken: access, refreshToken: refresh, expiresIn: '900', localId: 'user' }],
  ['Directus', { data: { access_token: access, expires: 900_000, refresh_token: refresh } }],
  ['Payload', { token: access, exp: NOW + 900, user: { id: 'user' } }],
  ['NestJS boilerplate', { token: access, refreshToken: refresh, tokenExpires: (NOW + 900) * 1e3 }],
  ['dj-rest-auth', { access, refresh: '', access_expiration: '2027-01-15T08:15:00.000000Z' }],
])('%s: takes the token and its expiry from the login', async (name, reply) => {
  const { auth } = await stage(FORMATS.find((format) => format.name === name)!);
  await auth.setSession(reply);
  expect([auth.peekAccessToken(), auth.getState().expiresAt]).toEqual([access, (NOW + 900) * 1e3]);
});
