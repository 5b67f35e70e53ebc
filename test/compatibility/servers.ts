// Sites on any release of the server entry, driven through its public API alone.
import * as current from 'axios-auth-client/server';
import { parseSetCookie } from 'cookie';
import { createBackend } from '../support/backend.js';
import { API } from '../support/client.js';
import { deploysSince, loadReleased } from '../support/released.js';

const SITE = 'https://app.example.com';

export const deploysOfSessions = () =>
  deploysSince('f72f618', current, (commit) => loadReleased(commit, 'server'));

/** A process remembers spent tokens, so each test's backend issues its own. */
export const uniqueBackend = () => createBackend({ lifetime: 900, prefix: crypto.randomUUID() });

/** The user whom the API sees, or else the code of the error. */
export const whoAmI = (auth) =>
  auth.axios.get('/me').then(
    ({ data }) => data.user,
    ({ code }) => code,
  );

/** `cookies` are a browser's, by name. Each visit gives them as its response leaves them. */
export function startSite(build, backend, options = {}) {
  const errors: string[] = [];
  const server = build.createServerAuth({
    axios: { baseURL: API, adapter: backend.adapter },
    secret: 'a-secret-of-32-characters-length',
    refresh: '/refresh',
    revoke: '/revoke',
    readReply: ({ user }) => ({ user }),
    onError: ({ code }) => errors.push(code),
    ...options,
  });

  async function visit(cookies, act = whoAmI) {
    const cookie = Object.entries(cookies).map((pair) => pair.join('='));
    const request = new Request(SITE, { headers: { cookie: cookie.join('; ') } });
    let page;
    const response = await server.handle(request, async (auth) => {
      page = await act(auth);
      return new Response();
    });
    const after = { ...cookies };
    for (const line of response.headers.getSetCookie()) {
      const { name, value, maxAge } = parseSetCookie(line);
      if (maxAge === 0) delete after[name];
      else after[name] = value;
    }
    return { page, cookies: after };
  }

  const cookiesAfter = async (cookies, act) => (await visit(cookies, act)).cookies;
  const readOnlyClient = (cookies) => server.clientFor({ get: (name) => cookies[name] });

  return {
    errors,
    visit,
    readOnlyClient,
    logIn: (reply = backend.signIn('ann'), cookies = {}) =>
      cookiesAfter(cookies, (auth) => auth.setSession(reply)),
    refresh: (cookies) => cookiesAfter(cookies, (auth) => auth.refresh()),
    logOut: (cookies) => cookiesAfter(cookies, (auth) => auth.logout()),
    async read(cookies) {
      const auth = await readOnlyClient(cookies);
      const { status, sessionId, expiresAt, claims, user } = auth.getState();
      return { status, sessionId, expiresAt, claims, user, accessToken: auth.peekAccessToken() };
    },
  };
}
