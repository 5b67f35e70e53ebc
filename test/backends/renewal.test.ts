// Backends that renew in some other way than by a refresh token.
import { describe, expect, it } from 'vitest';
import { gate } from '../support/backend.js';
import { jwt } from '../support/jwt.js';
import { FORMATS } from './formats.js';
import { stage } from './stage.js';
import { answer, NEW, NOW, OLD } from './wire.js';

const named = (name) => FORMATS.find((format) => format.name === name)!;

describe('a token in a response header', () => {
  it.each(['Laravel jwt-auth, middleware', 'devise_token_auth'])(
    '%s: an ordinary response renews it',
    async (name) => {
      const { server, api, auth } = await stage(named(name));
      server.apiAnswers.push(named(name).reply);
      await api.get('/resource');
      expect(await auth.getAccessToken()).toBe(NEW.access);
      expect(server.authCalls).toEqual([]);
    },
  );

  it('devise_token_auth: the blank headers of a batch keep the token', async () => {
    const { server, api, auth } = await stage(named('devise_token_auth'));
    const batched = answer(200, { success: true }, { 'access-token': ' ', expiry: ' ' });
    server.apiAnswers.push(batched);
    server.authAnswer = batched;
    await api.get('/resource');
    await auth.refresh();
    expect(await auth.getAccessToken()).toBe(OLD.access);
  });
});

describe('a token that buys its successor only while it is good', () => {
  it.each([
    ['Laravel jwt-auth', 20],
    ['Payload', 20],
    ['PocketBase', 20 * 3600],
  ])('%s: an idle page renews it %i seconds before expiry', async (name, secondsLeft) => {
    const { server, auth } = await stage(named(name));
    const renewed = gate();
    await auth.setSession(jwt({ sub: 'user', iat: NOW - 4 * 86_400, exp: NOW + secondsLeft }));
    auth.subscribe(({ claims }) => claims || renewed.open());
    await renewed.opened;
    expect(await auth.getAccessToken()).toBe(NEW.access);
    expect(server.apiCalls).toEqual([]);
  });
});
