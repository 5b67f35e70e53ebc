import { AxiosError } from 'axios';
import { describe, expect, it, vi } from 'vitest';
import {
  advance,
  muteConsole,
  offline,
  signedIn,
  useFakeTime,
  watch,
} from '../../support/client.js';

/** What a refresh comes to under each verdict. */
const KEPT = { code: 'ERR_REFRESH_FAILED', status: 'authenticated', calls: 1 };
const OUTCOMES = {
  over: { code: 'ERR_SESSION_EXPIRED', status: 'anonymous', calls: 1 },
  retry: { ...KEPT, calls: 3 },
  misconfigured: KEPT,
  failed: KEPT,
};

/** Runs one refresh, reads its verdict from `onEvent`, and checks that the client acted on it. */
async function judge({ answer, refresh, ...options }: any) {
  useFakeTime();
  const spy = refresh && vi.fn(refresh);
  const events = [];
  const onEvent = (event) => events.push(event);
  const { auth, backend } = await signedIn({ refresh: spy ?? '/refresh', onEvent, ...options });
  backend.on('/refresh', answer);
  const outcome = watch(auth.refresh());
  await advance(2000);
  const { code, message } = outcome.error;
  const { verdict } = events.findLast(({ type }) => type === 'refresh-failure');
  const calls = spy?.mock.calls.length ?? backend.refreshes;
  expect({ code, status: auth.getState().status, calls }).toEqual(OUTCOMES[verdict]);
  return { verdict, message };
}

const rows = (table) =>
  Object.entries<any[]>(table).flatMap(([verdict, cases]) => cases.map((one) => [one, verdict]));

describe('the verdict on a failed refresh', () => {
  it.each(
    rows({
      over: [400, 401, 403, 422],
      misconfigured: [404, 405, 415],
      retry: [408, 409, 429, 500, 503],
      failed: [200, 204, 302, 402, 410, 499],
    }),
  )('for status %i is: %s', async (status, verdict) => {
    expect((await judge({ answer: { status } })).verdict).toBe(verdict);
  });

  it.each(
    rows({
      over: [
        'invalid_grant',
        'bad_refresh_token',
        'login_required',
        'interaction_required',
        'consent_required',
        ' INVALID_GRANT ',
      ],
      misconfigured: [
        'invalid_client',
        'invalid_request',
        'invalid_scope',
        'unauthorized_client',
        'unsupported_grant_type',
      ],
      retry: ['temporarily_unavailable'],
    }),
  )('for the code %j is, at any status: %s', async (error, verdict) => {
    for (const status of [200, 400, 500]) {
      const judged = await judge({ answer: { status, body: { error } } });
      expect(judged).toEqual({ verdict, message: expect.stringContaining(`${error.trim()})`) });
    }
  });

  it.each(
    rows({
      over: [
        { error_code: 'invalid_grant' },
        { code: 'invalid_grant' },
        { error: { code: 'invalid_grant' } },
        'error=bad_refresh_token&x=1',
        { error: 'invalid_grant', access_token: 'new' },
      ],
      failed: ['invalid_grant', 'invalid_client', 'temporarily_unavailable'].flatMap((code) => [
        { error: `not ${code}` },
        { error: `${code} not` },
        { message: code },
      ]),
    }),
  )('for a 200 with %j is: %s', async (body, verdict) => {
    expect((await judge({ answer: { body } })).verdict).toBe(verdict);
  });

  const errorWith = (fields) => Object.assign(new Error('sdk'), fields);
  it.each(
    rows({
      over: [
        errorWith({ error: 'login_required' }),
        errorWith({ errorCode: 'interaction_required' }),
        new Error('login_required'),
        'invalid_grant',
        errorWith({ response: { status: 401 } }),
        errorWith({ response: new Response('{"error":"invalid_grant"}', { status: 500 }) }),
        new Response(null, { status: 401 }),
      ],
      retry: [
        new TypeError('Failed to fetch'),
        new TypeError('Load failed'),
        new TypeError('Network request failed'),
        new AxiosError('stream has been aborted', 'ERR_BAD_RESPONSE', undefined, undefined, {
          status: 200,
        } as any),
        new AxiosError('getaddrinfo EAI_AGAIN timeout.example.com', 'EAI_AGAIN'),
        errorWith({ response: { status: 0 } }),
      ],
      failed: [
        new Error('fetch my slippers'),
        new TypeError('x is not a function'),
        new AxiosError('too slow', 'ECONNABORTED'),
        new AxiosError('timeout of 5ms exceeded'),
        new AxiosError('Invalid URL', 'ERR_INVALID_URL'),
        Object.assign(new AxiosError('from the wrapped instance'), { name: 'AuthError' }),
        undefined,
      ],
    }),
  )('for a thrown %s is: %s', async (error, verdict) => {
    expect((await judge({ refresh: () => Promise.reject(error) })).verdict).toBe(verdict);
  });

  it.each([
    [() => new Response('{"accessToken":"new"}', { status: 401 }), 'over'],
    [() => ({ status: 503, headers: {}, data: { accessToken: 'new' } }), 'retry'],
    [() => undefined, 'failed'],
  ])('for a returned %s is: %s', async (refresh, verdict) => {
    expect((await judge({ refresh })).verdict).toBe(verdict);
  });

  it.each([
    [{ answer: { status: 503 } }, 'The refresh failed (status 503).'],
    [
      { answer: { status: 400 }, httpOnly: 'refresh' },
      'The refresh was refused (status 400). Sign in again.',
    ],
    [
      { refresh: () => new Response(null, { status: 400 }) },
      'The refresh was refused (status 400). Sign in again.',
    ],
    [
      { answer: { status: 400, body: { error: 'invalid_grant' } } },
      'The refresh was refused (status 400, invalid_grant). Sign in again.',
    ],
    [{ answer: 'drop' }, 'The refresh failed (Network Error).'],
    [{ refresh: () => Promise.reject(new RangeError()) }, 'The refresh failed (RangeError).'],
    [{ refresh: () => JSON.parse('secret') }, 'The refresh failed (SyntaxError).'],
    [
      { answer: { body: '<html>' } },
      'The refresh failed. The reply has no access token, but an HTML page.',
    ],
  ])('says what happened: %j', async (setup, message) => {
    expect((await judge(setup)).message).toBe(message);
  });

  it.each([
    [
      { answer: { status: 404 } },
      'The refresh failed (status 404). Check the refresh option: it is relative to baseURL.',
    ],
    [
      { refresh: () => new Response(null, { status: 404 }) },
      'The refresh failed (status 404). Check the refresh option.',
    ],
    ...[400, 422].map((status) => [
      { answer: { status } },
      `The refresh was refused (status ${status}). Sign in again. If the server wants another body than { refreshToken }, make refresh a function.`,
    ]),
    [
      { answer: { status: 401, body: { error: 'invalid_client' } } },
      'The refresh failed (status 401, invalid_client). Check the refresh option.',
    ],
  ])('gives advice: %j', { tags: 'full-build' }, async (setup, message) => {
    expect((await judge(setup)).message).toBe(message);
  });

  it.each([
    { answer: { status: 405 } },
    { answer: { status: 415 } },
    ...['invalid_request', 'invalid_scope', 'unauthorized_client', 'unsupported_grant_type'].map(
      (error) => ({ answer: { status: 400, body: { error } } }),
    ),
  ])('points to the refresh option: %j', { tags: 'full-build' }, async (setup) => {
    expect((await judge(setup)).message).toContain('Check the refresh option');
  });
});

describe('shouldEndSession', () => {
  it.each([
    [500, true, 'over'],
    [401, false, 'failed'],
    [503, false, 'retry'],
    [401, undefined, 'over'],
  ])('for status %i, giving %s, makes the verdict: %s', async (status, ends, verdict) => {
    expect((await judge({ answer: { status }, shouldEndSession: async () => ends })).verdict).toBe(
      verdict,
    );
  });

  it('keeps the default if it throws', async () => {
    muteConsole('error');
    const shouldEndSession = () => Promise.reject(new Error('bug'));
    expect((await judge({ answer: { status: 401 }, shouldEndSession })).verdict).toBe('over');
  });

  it('sees the response and the error', async () => {
    const shouldEndSession = vi.fn();
    const refresh = ({ http }) => http.put('/refresh');
    await judge({
      refresh,
      answer: { status: 401, headers: { 'X-Why': 'gone' }, body: { soft: true } },
      shouldEndSession,
    });
    const [{ response, error }] = shouldEndSession.mock.calls[0];
    expect(response).toMatchObject({ status: 401, method: 'PUT', url: '/refresh' });
    expect([response.headers.get('x-why'), await response.json(), error.isAxiosError]).toEqual([
      'gone',
      { soft: true },
      true,
    ]);
  });

  it('sees a returned body as a 200, and no response where there was none', async () => {
    const shouldEndSession = vi.fn();
    const error = new Error('sdk');
    await judge({ refresh: () => ({ errors: [] }), shouldEndSession });
    await judge({ refresh: () => Promise.reject(error), shouldEndSession });
    expect(shouldEndSession.mock.calls.flat()).toMatchObject([
      { response: { status: 200, method: 'POST', url: '' } },
      { response: undefined, error },
    ]);
  });

  it('is not asked about a success', async () => {
    const { auth, backend } = offline({ shouldEndSession: () => true });
    await auth.setSession(backend.signIn());
    await auth.refresh();
    expect(auth.getState().status).toBe('authenticated');
  });
});
