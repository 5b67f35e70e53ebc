import { describe, expect, it } from 'vitest';
import { bearer, me, post, refresh, serveMock, standing } from './serve.js';

const token = expect.any(String);
const form = (fields) => new URLSearchParams(fields);

describe('the json format', () => {
  it('answers in camel case', async () => {
    expect(await refresh(serveMock({ lifetimeSeconds: 60 }).mock.signIn())).toEqual({
      status: 200,
      body: { accessToken: token, refreshToken: token, expiresIn: 60 },
    });
  });

  it.each(['', '{', 'null', '{"refreshToken":5}', '{"refresh_token":"a"}', 'refreshToken=a'])(
    'takes the body %j for a wrong set-up, not for an ended session',
    async (body) => {
      serveMock();
      const expected = { status: 400, body: { error: 'invalid_request' } };
      expect(await post('/refresh', body)).toEqual(expected);
    },
  );

  it.each([
    ['refresh token', ({ refreshToken }) => post('/revoke', JSON.stringify({ refreshToken }))],
    ['bearer', ({ accessToken }) => post('/revoke', undefined, bearer(accessToken))],
  ])('revokes one session by its %s', async (_, revoke) => {
    const { mock } = serveMock();
    const [tokens, other] = [mock.signIn(), mock.signIn()];
    expect((await revoke(tokens)).status).toBe(204);
    expect(await standing(tokens)).toEqual([401, 401]);
    expect(await standing(other)).toEqual([200, 200]);
  });

  it('has no revoke route unless asked', async () => {
    serveMock({ revokeUrl: undefined });
    expect((await post('/revoke')).status).toBe(404);
  });
});

describe('the oauth2 format', () => {
  const signIn = () => serveMock({ format: 'oauth2' }).mock.signIn();
  const grant = ({ refreshToken }) =>
    post('/refresh', form({ grant_type: 'refresh_token', refresh_token: refreshToken }));

  it('answers as a token endpoint does', async () => {
    const { status, body } = await grant(signIn());
    expect(status).toBe(200);
    expect(body).toEqual({
      access_token: token,
      refresh_token: token,
      token_type: 'Bearer',
      expires_in: 900,
    });
  });

  it.each([
    ['grant_type=refresh_token&refresh_token=unknown', 'invalid_grant'],
    ['grant_type=refresh_token', 'invalid_request'],
    ['grant_type=password&refresh_token=a', 'unsupported_grant_type'],
    ['{"refreshToken":"a"}', 'invalid_request'],
  ])('answers %s with 400 and %s', async (body, error) => {
    signIn();
    expect(await post('/refresh', body)).toEqual({ status: 400, body: { error } });
  });

  it('needs the grant type even when the token is a cookie', async () => {
    serveMock({ format: 'oauth2', httpOnly: 'refresh' }).mock.signIn();
    expect((await post('/refresh')).body).toEqual({ error: 'invalid_request' });
  });

  it.each(['accessToken', 'refreshToken'])('revokes a session by its %s', async (kind) => {
    const tokens = signIn();
    expect((await post('/revoke', form({ token: tokens[kind] }))).status).toBe(200);
    expect([(await me(tokens)).status, (await grant(tokens)).status]).toEqual([401, 400]);
  });

  it('accepts the revocation of a token that it does not know', async () => {
    const tokens = signIn();
    expect((await post('/revoke', form({ token: 'unknown' }))).status).toBe(200);
    expect((await me(tokens)).status).toBe(200);
  });
});
