import { createMemoryStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { failure, offline, signedIn, useFakeTime } from '../../support/client.js';
import { jwt } from '../../support/jwt.js';

const JWT = jwt({ sub: 'first' });
const MB = 1024 * 1024;
const axiosResponse = (data, status = 200) => ({ status, headers: {}, data });

beforeEach(useFakeTime);

async function read(reply) {
  const store = createMemoryStore();
  await offline({ store }).auth.setSession(reply);
  const { accessToken, refreshToken, expiresAt } = store.get() as any;
  return [accessToken, refreshToken, expiresAt && (expiresAt - Date.now()) / 1000];
}

describe('a reply', () => {
  const body = { accessToken: 'A', refreshToken: 'Ré', expiresIn: 60 };
  const json = JSON.stringify(body);
  const form = String(new URLSearchParams(body as any));

  it.each([
    ['a parsed body', () => body],
    ['an axios response', () => axiosResponse(body)],
    ['a wrapped body in an axios response', () => axiosResponse({ data: body })],
    ['a body that has a status of its own', () => ({ status: 0, data: body })],
    ['a body that has headers of its own', () => ({ status: 'ok', headers: {}, ...body })],
    ['a promise of a response', () => Promise.resolve(new Response(json))],
    ['JSON text with a byte-order mark', () => `\uFEFF${json}\r\n`],
    ['a form', () => axiosResponse(`\uFEFF${form}\n`)],
    ['bytes', () => axiosResponse(Buffer.from(json))],
    ['an ArrayBuffer', () => axiosResponse(new TextEncoder().encode(json).buffer)],
    ['a Blob', () => axiosResponse(new Blob([json]))],
    [
      'a fetch Response of the wrong type',
      () => new Response(`\uFEFF${json}`, { headers: { 'content-type': 'text/html' } }),
    ],
    [
      'a Response whose chunks split a character',
      () =>
        new Response(
          (ReadableStream as any).from([...Buffer.from(json)].map((byte) => Uint8Array.of(byte))),
        ),
    ],
    [
      'a Response with no stream',
      () => ({ status: 200, clone: () => ({ text: async () => form }), text() {} }),
    ],
    ['an object with cycles', () => Object.assign(body, { self: body })],
  ])('is read from %s', async (_, make) => {
    expect(await read(make())).toEqual(['A', 'Ré', 60]);
  });

  it('takes effect at once, and a Response stays readable', async () => {
    const { auth } = offline();
    auth.setSession(axiosResponse(json));
    expect(auth.getState().status).toBe('authenticated');
    const response = new Response(json);
    await auth.setSession(response);
    expect(await response.text()).toBe(json);
  });

  it.each(['data', 'session', 'tokens', 'result', 'AuthenticationResult'])(
    'is read inside %s',
    async (name) => {
      expect(await read({ [name]: JSON.parse(json), token: null })).toEqual(['A', 'Ré', 60]);
    },
  );

  it.each([
    [{ access_token: 'A', refresh_token: 'R', expires_in: '60' }, ['A', 'R', 60]],
    [
      { 'ACCESS-TOKEN': ' Bearer  A\n', RefreshToken: ' R ', accessTokenExpiresIn: ' 60.5 ' },
      ['A', 'R', 60.5],
    ],
    [
      { token: 'no', jwt: 'no', accessJwt: 'no', access: 'A', refreshJwt: 'no', refresh: 'R' },
      ['A', 'R', undefined],
    ],
    [
      { token: 'no', jwt: 'no', accessJwt: 'A', refreshJwt: 'R', expires_in_ms: 1500 },
      ['A', 'R', 1.5],
    ],
    [
      { token: 'no', jwt: 'A', accessToken: '', access: { token: 'no' }, refreshToken: null },
      ['A', undefined, undefined],
    ],
    [
      { token: 'bearerless', refreshTokenId: 'no', refresh_expires_in: 9, refresh: true },
      ['bearerless', undefined, undefined],
    ],
    [
      { token: 'A', data: { accessToken: 'no', expiresAt: 1_800_000_060, refreshToken: 'R' } },
      ['A', 'R', undefined],
    ],
    [{ token: 'A', refreshToken: { id: 7 }, refresh: 'R' }, ['A', 'R', undefined]],
    [{ data: { token: 'A' }, refreshToken: 'R', expiresIn: 60 }, ['A', 'R', 60]],
    [
      { token: 'JWT bearer A', expiresIn: null, expiresOn: '1800000060' },
      ['JWT bearer A', undefined, 60],
    ],
  ])('%j means %j', async (reply, expected) => {
    expect(await read(reply)).toEqual(expected);
  });

  it.each(['opaque', '12345', 'true', 'YWJj==', 'v2=abc', 'not-an-error=1', '1|abc', JWT])(
    'may be the token %s alone',
    async (token) => {
      expect((await read(token))[0]).toBe(token);
      expect((await read(`Bearer ${token}\n`))[0]).toBe(token);
    },
  );

  it.each([JWT, `"${JWT}"`, `Bearer ${JWT}\n`])(
    'may have the bare JWT %j as its body',
    async (text) => {
      expect((await read(new Response(text)))[0]).toBe(JWT);
    },
  );
});

describe('a time', () => {
  it.each([
    1_800_000_060,
    1_800_000_060_000,
    '1800000060000',
    new Date(1_800_000_060_000),
    '2027-01-15T08:01:00Z',
    ' 2027-01-15t08:01z ',
    '2027-01-15T08:01:00.000000Z',
    '2027-01-15 08:01:00 UTC',
    '2027-01-15 09:01:00+01',
    '2027-01-15T13:31:00+05:30',
    '2027-01-15 03:01:00 -0500',
    '2027-01-15 08:01:00.0 +0000 UTC',
    '2027/01/15 08:01:00 GMT',
    '20270115T080100Z',
    'Fri, 15 Jan 2027 08:01:00 GMT',
    '15 January 2027 9:01 +0100',
    'Fri Jan 15 2027 09:01:00 GMT+0100 (Central European Standard Time)',
  ])('is read from %j', async (expiresAt) => {
    expect((await read({ token: 'A', expiresAt }))[2]).toBe(60);
  });

  it("in UTC does not depend on the device's time zone", async () => {
    vi.stubEnv('TZ', 'Asia/Tokyo');
    onTestFinished(() => void vi.unstubAllEnvs());
    expect((await read({ token: 'A', expiresAt: '2027-01-15T08:01:00Z' }))[2]).toBe(60);
  });

  it('is not searched for in a long text', async () => {
    const expiresAt = `${'word '.repeat(20)}Fri, 15 Jan 2027 08:01:00 GMT`;
    expect((await read({ token: 'A', expiresAt }))[2]).toBeUndefined();
  });

  it.each(['2027-01-15T08:01:05,25Z', '2027-01-15T08:01:05.2509Z'])(
    'keeps the fraction of %s',
    async (expiresAt) => {
      expect((await read({ token: 'A', expiresAt }))[2]).toBe(65.25);
    },
  );

  it.each([
    ...[
      '2027-01-15T08:01:00',
      '2027-01-15',
      '01/02/2027 08:01 GMT',
      'Jan 15 2027 08:01',
      '2027-13-15T08:01:00Z',
      'at 2027-01-15T08:01:00Z',
      '2027-01-15T08:01:00Z or so',
      3600,
      0,
      20270115080100,
      {},
    ].map((expiresAt) => ({ expiresAt })),
    ...[
      '1h',
      'PT1H',
      '3,600',
      '3.600',
      ' 3.600 ',
      '86.400',
      '0x10',
      '1e3',
      '',
      true,
      [60],
      NaN,
      1e300,
    ].map((expiresIn) => ({ expiresIn })),
  ])('is unknown, not guessed, for %j', async (fields) => {
    expect((await read({ token: 'A', ...fields }))[2]).toBeUndefined();
  });

  it.each([
    ['3600.000', 3600],
    ['0.500', 0.5],
    ['3.6000', 3.6],
    ['-1', -1],
  ])('of %j is %f seconds', async (expiresIn, seconds) => {
    expect((await read({ token: 'A', expiresIn }))[2]).toBe(seconds);
  });
});

describe('a login reply with no usable token', () => {
  const used = new Response('{}');
  used.text();

  it.each([
    [undefined, 'an empty body'],
    [new Response(null), 'an empty body'],
    ['Bearer ', 'text that is no JWT'],
    [axiosResponse('\n<!doctype html>secret'), 'an HTML page'],
    ['<html>secret</html>', 'an HTML page'],
    [axiosResponse('secret'), 'text that is no JWT'],
    [axiosResponse('secret=='), 'text that is no JWT'],
    [axiosResponse('www.secret.example'), 'text that is no JWT'],
    [axiosResponse(`secret ${JWT}`), 'text that is no JWT'],
    [axiosResponse(`${JWT} secret`), 'text that is no JWT'],
    [axiosResponse('a secret=1'), 'text that is no JWT'],
    [axiosResponse('a=secret b'), 'text that is no JWT'],
    ['secret not found', 'text that is no JWT'],
    ['{"accessToken":"secret', 'broken JSON'],
    [new Response(Buffer.from('\uFEFF{"accessToken":"secret"}', 'utf16le')), 'not UTF-8'],
    [{ token: '', jwt: null, ok: 0 }, 'only the fields token (blank), jwt (blank), ok.'],
    ['error=secret', 'only the fields error.'],
    ['id=secret&key=secret', 'only the fields id, key.'],
    [['secret'], 'no object'],
    [42, 'no object'],
    [{}, 'no fields'],
    [{ id_token: 'secret', ['secret'.repeat(6)]: 1 }, 'only the fields id_token.'],
    [
      { data: { tokens: { accessToken: 'secret' } }, result: 'secret' },
      'only the fields data, result, tokens.',
    ],
    [{ ...Array(30).fill('secret') }, '18, 19.'],
    [axiosResponse({ accessToken: 'secret' }, 401), 'The reply has status 401.'],
    [axiosResponse({ accessToken: 'secret' }, 300), 'status 300'],
    [axiosResponse({ accessToken: 'secret' }, 199), 'status 199'],
    [used, 'a Response that was already read'],
    [{ accessToken: 'secret\r\nX-Admin: 1' }, 'cannot go into a header'],
    [
      { accessToken: 'secret', refreshToken: { token: 'secret' } },
      'a refreshToken that is no string',
    ],
    [{ accessToken: 'secret', refresh_token: 5 }, 'a refreshToken that is no string'],
    [{ accessToken: 'secret€' }, 'cannot go into a header'],
    [{ accessToken: 'x'.repeat(65_537) }, 'a token over 64 KB'],
    [{ accessToken: 'secret', refreshToken: 'x'.repeat(65_537) }, 'a token over 64 KB'],
    [{ accessToken: 'secret', padding: 'x'.repeat(MB) }, 'over 1 MB'],
    ['x'.repeat(MB + 1), 'over 1 MB'],
    [axiosResponse(Buffer.alloc(MB + 1)), 'over 1 MB'],
    [
      new Response(new ReadableStream({ pull: (stream) => stream.enqueue(new Uint8Array(1024)) })),
      'over 1 MB',
    ],
  ])('(%#) says what came, without its values, and leaves the session', async (reply, says) => {
    const { auth, tokens } = await signedIn();
    const error = await failure(auth.setSession(reply));
    expect(error).toMatchObject({
      name: 'AuthError',
      code: 'ERR_NO_TOKEN',
      message: expect.stringContaining(says),
    });
    expect(error.message).not.toContain('secret');
    expect(await auth.getAccessToken()).toBe(tokens.accessToken);
  });

  it('is not one that is just at the limits', async () => {
    const token = 'x'.repeat(65_536);
    const json = JSON.stringify({ token, refreshToken: token }).padEnd(MB);
    for (const reply of [json, new Response(json), Buffer.from(json)]) {
      expect(await read(reply)).toEqual([token, token, undefined]);
    }
  });

  it('is not read past the limit', async () => {
    const cancel = vi.fn();
    const stream = new ReadableStream({
      pull: (stream) => stream.enqueue(new Uint8Array(MB)),
      cancel,
    });
    await failure(offline().auth.setSession(axiosResponse(stream)));
    expect(cancel).toHaveBeenCalledOnce();
  });
});
