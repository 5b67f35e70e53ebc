import { text } from 'node:stream/consumers';
import { AxiosError, CanceledError } from 'axios';
import { onTestFinished } from 'vitest';
import { listen } from '../../examples/api/listen.js';
import { jwt } from './jwt.js';

export function gate() {
  let open;
  const opened = new Promise<any>((resolve) => (open = resolve));
  return { opened, open };
}

/**
 * A scriptable token server that rotates and detects reuse. Reach it over real HTTP with `listen()`,
 * or on virtual time through `adapter` and `fetch`.
 *
 * `/refresh` and `/revoke` take `{ refreshToken }`, `/public` is open, and any other path needs a
 * token and echoes the request. A handler gives `{ status, headers, body }`, or 'drop' for no answer.
 */
export function createBackend({
  lifetime = 0,
  skewMs = 0,
  httpOnly = undefined as any,
  prefix = 'secret',
} = {}) {
  const live = new Map();
  const families = new Map();
  const overrides = new Map();
  let serial = 0;

  function issue(family) {
    const iat = Math.floor((Date.now() - skewMs) / 1000);
    const id = ++serial;
    const claims = { sub: family.user, jti: id, iat, exp: iat + lifetime };
    const accessToken = lifetime ? jwt(claims) : `${prefix}-access-${id}`;
    const refreshToken = (family.current = `${prefix}-refresh-${id}`);
    live.set(accessToken, { family, until: lifetime ? claims.exp * 1000 + skewMs : Infinity });
    families.set(refreshToken, family);
    if (!httpOnly) return { accessToken, refreshToken };
    backend.cookies = { accessToken, refreshToken };
    return httpOnly === 'both' ? {} : { accessToken };
  }

  function route({ path, headers, body, json, cookies }) {
    const refreshToken = httpOnly ? cookies.refreshToken : json?.refreshToken;
    const family = families.get(refreshToken);
    if (path === '/refresh') {
      if (family && family.current !== refreshToken) {
        backend.reuses++;
        family.ended = true;
      }
      return family && !family.ended ? { body: issue(family) } : { status: 401 };
    }
    if (path === '/revoke') {
      backend.revoked.push(refreshToken);
      if (family) family.ended = true;
      return { status: 204 };
    }
    if (path === '/public') return { body: { public: true } };
    const bearer = headers.authorization?.replace('Bearer ', '');
    const token = live.get(httpOnly === 'both' ? cookies.accessToken : bearer);
    if (!token || token.family.ended || Date.now() >= token.until) {
      return { status: 401, body: { error: 'invalid_token' } };
    }
    return { body: { user: token.family.user, path, body } };
  }

  async function handle({ method, url, headers, body = '', credentials = false }) {
    const json = headers['content-type']?.includes('json') && body ? JSON.parse(body) : undefined;
    const cookies = credentials ? backend.cookies : {};
    const path = new URL(url, 'http://localhost').pathname;
    const request = { method: method.toUpperCase(), url, path, headers, body, json, cookies };
    backend.seen.push(request);
    const next = () => route(request);
    const answer = await (overrides.get(path) ?? next)(request, next);
    if (answer === 'drop') return undefined;
    const isJson = typeof answer.body === 'object';
    return {
      status: answer.status ?? 200,
      headers: { ...(isJson && { 'content-type': 'application/json' }), ...answer.headers },
      body: isJson ? JSON.stringify(answer.body) : (answer.body ?? ''),
    };
  }

  const backend = {
    httpOnly,
    seen: [] as any[],
    revoked: [] as any[],
    reuses: 0,
    /** The HttpOnly cookies of the one browser that calls through `adapter` or `fetch`. */
    cookies: {} as any,
    calls: (path) => backend.seen.filter((request) => request.path === path),
    get refreshes() {
      return backend.calls('/refresh').length;
    },
    signIn: (user = 'first'): any => issue({ user }),
    expire: () => live.clear(),
    revokeAll: () => families.forEach((family) => (family.ended = true)),

    /** Replaces a route, with an answer or with `(request, next) => answer`. Returns the undo. */
    on(path, handler) {
      overrides.set(path, typeof handler === 'function' ? handler : () => handler);
      return () => overrides.delete(path);
    },
    once(path, handler) {
      const undo = backend.on(path, (...args) => {
        undo();
        return typeof handler === 'function' ? handler(...args) : handler;
      });
    },
    /** Handles the next request to a path at once, but keeps its answer back until `release()`. */
    hold(path) {
      const [arrival, release] = [gate(), gate()];
      backend.once(path, async (_request, next) => {
        const answer = next();
        arrival.open();
        return (await release.opened) ?? answer;
      });
      return { arrived: arrival.opened, release: release.open };
    },

    async adapter(config) {
      const headers = Object.fromEntries(new Headers(config.headers.toJSON(true)));
      const { method, url, data: body, withCredentials: credentials, signal } = config;
      const aborted = new Promise<never>((_, reject) => {
        signal?.addEventListener('abort', () => reject(new CanceledError(undefined, config)));
      });
      const answer = await Promise.race([
        handle({ method, url, headers, body, credentials }),
        aborted,
      ]);
      if (!answer) throw new AxiosError('Network Error', 'ERR_NETWORK', config);
      const { status } = answer;
      const response = {
        status,
        statusText: '',
        headers: answer.headers,
        data: answer.body,
        config,
      };
      if (!config.validateStatus || config.validateStatus(status)) return response;
      const message = `Request failed with status code ${status}`;
      throw new AxiosError(message, 'ERR_BAD_REQUEST', config, undefined, response);
    },

    async fetch(input, init?) {
      const request = new Request(input, init);
      const answer = await handle({
        method: request.method,
        url: request.url,
        headers: Object.fromEntries(request.headers),
        body: await request.text(),
        credentials: request.credentials === 'include',
      });
      if (!answer) throw new TypeError('fetch failed');
      return new Response(answer.body || null, answer);
    },

    /** Serves it on loopback until the test ends, and gives its URL. */
    async listen() {
      const server = await listen(async (request, response) => {
        const { method, url, headers } = request;
        const cors = {
          'access-control-allow-origin': '*',
          'access-control-allow-headers': 'authorization,content-type',
        };
        if (method === 'OPTIONS') return void response.writeHead(204, cors).end();
        const answer = await handle({
          method,
          url,
          headers,
          body: await text(request).catch(() => ''),
        });
        if (answer)
          response.writeHead(answer.status, { ...cors, ...answer.headers }).end(answer.body);
        else response.destroy();
      });
      onTestFinished(server.close);
      return server.url;
    },
  };
  return backend;
}
