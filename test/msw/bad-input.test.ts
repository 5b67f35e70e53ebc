import { createMockAuthServer } from 'axios-auth-client/msw';
import { expect, it } from 'vitest';

const create = (options = {}): any => createMockAuthServer({ refreshUrl: '/refresh', ...options });
const complaint = (text) => new TypeError(`axios-auth-client: ${text}.`);
const each = (values) => it.each(values.map((value) => [value]));

it('exports one name', async () => {
  expect(Object.keys(await import('axios-auth-client/msw'))).toEqual(['createMockAuthServer']);
});

each([undefined, null, '/refresh', []])('refuses %j for options', (options) => {
  expect(() => createMockAuthServer(options)).toThrow(complaint('options must be an object'));
});

it.each([
  ['refreshUrl', [undefined, '', /refresh/], 'a non-empty string'],
  ['revokeUrl', ['', null], 'a non-empty string'],
  ['revokeUrl', ['/refresh'], 'other than refreshUrl'],
  ['lifetimeSeconds', [0, -1, NaN, Infinity, '60'], 'a number over 0'],
  ['rotate', [0, 'false'], 'true or false'],
  [
    'format',
    ['xml', 'toString', ['json'], null, () => ({}), new Map(), Promise.resolve({})],
    "'json', 'oauth2' or an object",
  ],
  ['httpOnly', [true, 'access'], "'refresh' or 'both'"],
  [
    'lifetime',
    [60],
    'one of refreshUrl, revokeUrl, lifetimeSeconds, rotate, format, httpOnly, sessionSeconds, idToken',
  ],
])('names option %s when it is one of %j', (name, values, expected) => {
  for (const value of values) {
    expect(() => create({ [name]: value })).toThrow(
      complaint(`option "${name}" must be ${expected}`),
    );
  }
});

it.each([
  ['reply', { code: 0 }, 'a function'],
  ['refuseAccess', new Response(), 'a function'],
  ['refuseRefresh', null, 'a function'],
  ['refuse', () => {}, 'one of format.reply, format.refuseAccess, format.refuseRefresh'],
])('names the field format.%s when it is wrong', (name, value, expected) => {
  const error = complaint(`option "format.${name}" must be ${expected}`);
  expect(() => create({ format: { [name]: value } })).toThrow(error);
});

const cycle: any = {};
cycle.self = cycle;

each([null, 'user', [], new Map(), Promise.resolve({}), new Date(), cycle, { id: 1n }])(
  'refuses claims that JSON would not keep (%#)',
  (claims) => {
    const error = complaint('claims must be an object that survives JSON');
    expect(() => create().signIn(claims)).toThrow(error);
  },
);

it.each(['iat', 'exp'])('names the claim %s when it is no number', (name) => {
  const error = complaint(`claim "${name}" must be a time in epoch seconds`);
  expect(() => create().signIn({ [name]: new Date() })).toThrow(error);
});

each([undefined, {}, function* () {}, async function* () {}])(
  'refuses a resolver that it could not guard (%#)',
  (resolver) => {
    const error = complaint('resolver must be a function, and not a generator');
    expect(() => create().protect(resolver)).toThrow(error);
  },
);

each([undefined, 200, 399, 600, 500.5, '503', 'timeout'])('refuses to fail with %j', (how) => {
  const error = complaint("how must be a status from 400 to 599, or 'network'");
  expect(() => create().failRefresh(how)).toThrow(error);
});

each([-1, 1.5, NaN, '2', null])('refuses to fail %j times', (times) => {
  const error = complaint('times must be a whole number, 0 or more');
  expect(() => create().failRefresh(503, times)).toThrow(error);
});

it.each([400, 599])('accepts the status %i', (status) => {
  expect(() => create({ format: 'json' }).failRefresh(status, Infinity)).not.toThrow();
});
