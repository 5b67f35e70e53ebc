import { createServerAuth } from 'axios-auth-client/server';
import { parseSetCookie } from 'cookie';
import { onTestFinished, vi } from 'vitest';
import { createBackend } from '../support/backend.js';
import { API } from '../support/client.js';

export const SITE = 'https://app.example.com';
export const SECRET = 'a-secret-of-32-characters-length';

let sites = 0;

/** The process remembers spent tokens, so each test's backend must issue its own. */
export function createUniqueBackend(options = { lifetime: 900 }) {
  return createBackend({ ...options, prefix: `secret-${Math.random()}-${++sites}` });
}

/** Peers that share nothing, as two processes with no Redis. */
export const STRANGERS = {
  joinSession: () => ({ takeTurn: async () => ({ release() {} }), announce() {} }),
};

/** Moves `Date` alone, since WebCrypto answers on real time. */
export function skipTime(ms) {
  vi.setSystemTime(Date.now() + ms);
  onTestFinished(() => void vi.useRealTimers());
}

export const setCookies = (response) =>
  response.headers.getSetCookie().map((line) => parseSetCookie(line));

export const respondOk = () => new Response('ok');

export const whoAmI = async (auth) =>
  new Response(
    await auth.axios.get('/me').then(
      ({ data }) => data.user,
      (error) => String(error.name === 'AuthError' ? error.code : error.response.status),
    ),
  );

/** A server with its backend, and one browser's cookies. */
export function createSite(options = {}, backend = createUniqueBackend()) {
  const onError = vi.fn();
  const server = createServerAuth<any, any>({
    axios: { baseURL: API, adapter: backend.adapter },
    secret: SECRET,
    refresh: '/refresh',
    revoke: '/revoke',
    onError,
    ...options,
  });
  const cookies = new Map<string, string>();

  function request(init: any = {}) {
    const cookie = [...cookies].map((pair) => pair.join('=')).join('; ');
    return new Request(SITE, { ...init, headers: { ...(cookie && { cookie }), ...init.headers } });
  }

  function receive(response) {
    for (const { name, value, maxAge } of setCookies(response)) {
      if (maxAge === 0) cookies.delete(name);
      else cookies.set(name, value);
    }
    return response;
  }

  const visit = async (respond: any = whoAmI) => receive(await server.handle(request(), respond));
  const post = async (route, headers?) =>
    receive(await server[route](request({ method: 'POST', headers })));
  const logIn = (reply = backend.signIn()) =>
    visit((auth) => auth.setSession(reply).then(respondOk));
  const user = async () => (await visit()).text();

  async function state() {
    const auth = await server.clientFor({ get: (name) => cookies.get(name) });
    return auth.getState();
  }

  return { server, backend, onError, cookies, request, receive, visit, post, logIn, user, state };
}

export async function signedInSite(...args: Parameters<typeof createSite>) {
  const site = createSite(...args);
  await site.logIn();
  return site;
}

/** The same browser and API, before a server with other options. */
export function moveTo(site, options) {
  const next = createSite(options, site.backend);
  site.cookies.forEach((value, name) => next.cookies.set(name, value));
  return next;
}
