// What a developer is told of a set-up that does not fit the server.
import axios from 'axios';
import { describe, expect, it } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { API, clientFor, failure, muteConsole, offline, signedIn } from '../../support/client.js';

describe('a refresh that is answered with no token', { tags: 'full-build' }, () => {
  async function errorAfter(answer, options = {}) {
    const { auth, backend } = await signedIn(options);
    backend.on('/refresh', answer);
    return failure(auth.refresh());
  }

  it.each([
    { success: false },
    { code: 'B77', msg: 'No' },
    { errors: [{ message: 'Signature has expired' }] },
    { code: 10002, data: null },
  ])('keeps the session, and names shouldEndSession: %j', async (body) => {
    expect(await errorAfter({ body })).toMatchObject({
      code: 'ERR_REFRESH_FAILED',
      message: expect.stringContaining('shouldEndSession'),
    });
  });

  it.each([
    ['an outage', { status: 500 }],
    ["a portal's page", { body: '<html>' }],
    ['a refusal that has ended the session', { body: { code: 401 } }],
  ])('does not name it for %s', async (_, answer) => {
    expect((await errorAfter(answer)).message).not.toContain('shouldEndSession');
  });
});

it.each([
  ['no warning where that is its only token', {}, 0],
  ['one where there is another', { renewalKey: 'unread' }, 1],
])(
  'a field named like a refresh token, which readReply takes for the access token: %s',
  { tags: 'full-build' },
  async (_, more, count) => {
    const warn = muteConsole('warn');
    const { auth } = offline({
      readReply: ({ data }) => ({ accessToken: data.refreshToken.token }),
    });
    await auth.setSession({ data: { refreshToken: { token: 'Bearer access' }, ...more } });
    expect([auth.peekAccessToken(), warn.mock.calls.length]).toEqual(['access', count]);
  },
);

describe('a baseURL that only an interceptor sets', { tags: 'full-build' }, () => {
  /** Gives the warnings of a request with an expired token, and how many came before the refresh. */
  async function warningsOf(options, { baseURL = API, defaults = {} } = {}) {
    const warn = muteConsole('warn');
    const backend = createBackend();
    const api = axios.create({ adapter: backend.adapter, ...defaults });
    const { auth } = clientFor(api, options);
    api.interceptors.request.use((config) => Object.assign(config, { baseURL }));
    let beforeRefresh;
    backend.on('/refresh', (_, next) => ((beforeRefresh ??= warn.mock.calls.length), next()));
    await auth.setSession(backend.signIn());
    backend.expire();
    await api.get('/me').catch(() => {});
    await auth.refresh();
    return { messages: warn.mock.calls.flat(), beforeRefresh };
  }

  it.each([
    ['without origins', {}],
    ['with origins', { origins: [API] }],
    [
      'with a function',
      {
        origins: [API],
        refresh: ({ http, refreshToken }) => http.post('/refresh', { refreshToken }),
      },
    ],
  ])('is named once, before the refresh goes, %s', async (_, options) => {
    const { messages, beforeRefresh } = await warningsOf(options);
    expect([messages, beforeRefresh]).toEqual([[expect.stringContaining('defaults.baseURL')], 1]);
    expect(messages[0]).not.toContain('origins');
  });

  it.each([
    ['a refresh URL in full', { origins: [API], refresh: 'http://localhost/refresh' }, {}],
    ['a default too', {}, { defaults: { baseURL: API } }],
    ["the page's own host", {}, { baseURL: '/api' }],
  ])('is no matter with %s', async (_, options, setup) => {
    expect((await warningsOf(options, setup)).messages).toEqual([]);
  });
});
