import axios from 'axios';
import { createAuthClient, createMemoryStore } from 'axios-auth-client';
import { describe, expect, it } from 'vitest';
import { offline } from '../support/client.js';

describe('a wrong argument throws a TypeError that names it', { tags: 'full-build' }, () => {
  it.each([
    undefined,
    {},
    'https://api.example.com',
    { defaults: {} },
    { defaults: {}, interceptors: {} },
  ])('the instance %j', (instance: any) => {
    const error = new TypeError(
      'axios-auth-client: instance must be an axios instance, as from axios.create().',
    );
    expect(() => createAuthClient(instance, {})).toThrow(error);
    expect(() => offline().auth.attach(instance)).toThrow(error);
  });

  it.each([undefined, null, '/refresh', []])('the options %j', (options: any) => {
    expect(() => createAuthClient(axios.create(), options)).toThrow(
      new TypeError('axios-auth-client: options must be an object.'),
    );
  });

  const origins = [
    'https://a.example/api',
    'a.example',
    'https://*.example',
    'https://[broken',
    ' https://a.example',
    new URL('https://a.example'),
  ];
  it.each(
    Object.entries({
      refresh: [['', 5, null], 'a URL or a function'],
      revoke: [[{}], 'a URL or a function'],
      store: [
        [
          createMemoryStore,
          { get() {}, set() {} },
          { get() {}, clear() {} },
          { set() {}, clear() {} },
        ],
        'get, set and clear',
      ],
      httpOnly: [[true, 'access'], "'refresh' or 'both'"],
      origins: [
        ['https://a.example', ...origins.map((origin) => ['https://b.example', origin])],
        'a list such as',
      ],
      headers: [[{}], 'a function'],
      shouldRefresh: [[401], 'a function'],
      shouldEndSession: [[true], 'a function'],
      tokensFromResponse: [['Authorization'], 'a function'],
      autoRefresh: [['yes'], 'true or false'],
      refreshAheadMs: [[-1, '5', NaN], 'from 0 to'],
      refreshTimeoutMs: [[0, Infinity, 2 ** 31], 'from 1 to'],
      sessionKey: [['', 1], 'a non-empty string'],
      onSessionEnd: [['/login'], 'a function'],
      onError: [[console], 'a function'],
      refreshUrl: [['/refresh'], 'one of refresh, revoke'],
      toString: [[1], 'one of'],
    } as Record<string, any>),
  )('the option %s', (name, [values, expected]) => {
    for (const value of values) {
      const create = () => createAuthClient(axios.create(), { [name]: value });
      expect(create).toThrow(TypeError);
      expect(create).toThrow(new RegExp(`"${name}" must be .*${expected}`));
    }
  });

  it('but not for the edges of what is right', () => {
    const options = {
      refreshAheadMs: 0,
      refreshTimeoutMs: 1e9,
      autoRefresh: false,
      origins: ['capacitor://localhost'],
      store: undefined,
    };
    expect(offline(options).auth.getState().status).toBe('anonymous');
  });

  it('the listener', () => {
    expect(() => offline().auth.subscribe({} as any)).toThrow('listener must be a function');
  });
});
