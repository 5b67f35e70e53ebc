import axios from 'axios';
import { createAuthClient, isAuthError } from 'axios-auth-client';
import fc from 'fast-check';
import { beforeEach, expect, test, vi } from 'vitest';
import { jwt } from '../support/jwt.js';
import { anyText, anyValue, forAll, moment, NOW, token } from './support.js';

const api = axios.create();

beforeEach(() => void vi.spyOn(Date, 'now').mockReturnValue(NOW));

/** What a client makes of a login's reply. */
async function read(reply) {
  let refreshToken;
  const auth = createAuthClient(api, {
    refresh: (call) => (({ refreshToken } = call), 'next'),
    refreshAheadMs: 0,
  });
  try {
    await auth.setSession(reply);
    const { expiresAt } = auth.getState();
    const accessToken = await auth.getAccessToken();
    await auth.refresh();
    return { accessToken, refreshToken, expiresAt };
  } catch (error: any) {
    return { error, status: auth.getState().status };
  } finally {
    auth.dispose();
  }
}

async function expectSessionOrNoToken(reply) {
  const { error, status, accessToken, expiresAt = 0 } = await read(reply);
  if (error) {
    expect(isAuthError(error, 'ERR_NO_TOKEN'), String(error)).toBe(true);
    expect(status).toBe('anonymous');
  } else {
    expect(accessToken).toMatch(/^[ -~]+$/);
    expect(Number.isFinite(expiresAt)).toBe(true);
  }
}

/** A name in any case, with its words joined in any of the usual ways. */
const spelling = (...names) =>
  fc
    .tuple(fc.constantFrom(...names), fc.constantFrom('', '_', '-'), fc.nat(2))
    .map(([name, joint, style]) => {
      const joined = name.replaceAll(' ', joint);
      return [joined, joined.toLowerCase(), joined.toUpperCase()][style];
    });

const accessName = spelling('access Token', 'access', 'access Jwt', 'jwt', 'token');
const refreshName = spelling('refresh Token', 'refresh', 'refresh Jwt');
const wrapperName = spelling('data', 'session', 'tokens', 'result', 'Authentication Result');
const expiryName = spelling('expires In', 'expires In Ms', 'expires At', 'expires On');

const asAxios = (data) => ({ status: 200, headers: {}, data });
const carrier = fc.constantFrom(
  (body) => body,
  (body) => asAxios(body),
  (body) => asAxios(`\uFEFF${JSON.stringify(body)}`),
  (body) => asAxios(Buffer.from(JSON.stringify(body))),
  (body) => new Response(JSON.stringify(body)),
);

test('any value gives a session or ERR_NO_TOKEN', () => forAll(anyValue, expectSessionOrNoToken));

test('any text or bytes in a response give a session or ERR_NO_TOKEN', () =>
  forAll(fc.oneof(anyText, fc.json(), fc.webQueryParameters(), fc.uint8Array()), async (body) => {
    await expectSessionOrNoToken(asAxios(body));
    await expectSessionOrNoToken(new Response(body));
  }));

test('any values under the names that are looked for give a session or ERR_NO_TOKEN', () => {
  const name = fc.oneof(accessName, refreshName, expiryName, fc.constantFrom('status', 'headers'));
  const fields = fc.dictionary(name, fc.oneof(token, anyText, fc.double(), anyValue));
  return forAll(fc.oneof(fields, fc.dictionary(wrapperName, fields)), expectSessionOrNoToken);
});

test('a JWT with any times in it is accepted, and its expiry is finite or unknown', () => {
  const time = fc.oneof(fc.double(), fc.maxSafeInteger(), fc.nat(), fc.jsonValue());
  return forAll(fc.tuple(time, time, time), async ([iat, exp, expiresIn]) => {
    const { error, expiresAt = 0 } = await read({ accessToken: jwt({ iat, exp }), expiresIn });
    expect(error).toBeUndefined();
    expect(Number.isFinite(expiresAt)).toBe(true);
  });
});

test('tokens and a lifetime read back under any spelling, wrapper and carrier', () =>
  forAll(
    fc.record({
      names: fc.tuple(accessName, refreshName, spelling('expires In', 'access Token Expires In')),
      tokens: fc.record({ accessToken: token, refreshToken: token }),
      prefix: fc.constantFrom('', 'Bearer '),
      seconds: fc.integer({ min: 1, max: 1e8 }),
      asType: fc.constantFrom<any>(Number, String),
      wrapper: fc.option(wrapperName),
      carry: carrier,
    }),
    async ({ names, tokens, prefix, seconds, asType, wrapper, carry }) => {
      const fields = {
        [names[0]]: prefix + tokens.accessToken,
        [names[1]]: tokens.refreshToken,
        [names[2]]: asType(seconds),
      };
      const found = await read(carry(wrapper ? { [wrapper]: fields } : fields));
      expect(found).toEqual({ ...tokens, expiresAt: NOW + seconds * 1000 });
    },
  ));

test('a form reads back', () =>
  forAll(fc.tuple(token, token), async ([accessToken, refreshToken]) => {
    const form = new URLSearchParams({ access_token: accessToken, refresh_token: refreshToken });
    expect(await read(asAxios(form.toString()))).toEqual({ accessToken, refreshToken });
  }));

test('a form reads back whichever of its other fields are empty', () =>
  forAll(fc.tuple(token, fc.nat(1)), async ([accessToken, at]) => {
    const fields = [['access_token', accessToken]].toSpliced(at, 0, ['scope', '']);
    expect(await read(asAxios(new URLSearchParams(fields).toString()))).toEqual({ accessToken });
  }));

test('a moment of expiry reads back from epoch seconds, epoch milliseconds and ISO 8601', () =>
  forAll(
    moment.filter((at) => at > NOW),
    async (at) => {
      for (const expiresAt of [at / 1000, String(at / 1000), at, new Date(at).toISOString()]) {
        expect((await read({ accessToken: 'a', expiresAt })).expiresAt).toBe(at);
      }
    },
  ));

test('a token two levels down is not found, and the error does not quote it', () =>
  forAll(fc.tuple(wrapperName, wrapperName, accessName, token), async ([a, b, name, secret]) => {
    const { error } = await read({ [a]: { [b]: { [name]: secret } } });
    expect(error?.code).toBe('ERR_NO_TOKEN');
    expect(error.message).not.toContain(secret);
  }));
