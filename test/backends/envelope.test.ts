import axios from 'axios';
import { describe, expect, it, onTestFinished } from 'vitest';
import { httpCodes, ownCodes } from '../../examples/recipes/backends/envelope.js';
import { failure, times } from '../support/client.js';
import { serve } from './serve.js';
import { answer, PROSE } from './wire.js';

const HTTP_CODES = { ok: 200, expired: 401, over: 401, forbidden: 403, down: 500 };
const OWN_CODES = { ok: 0, expired: 10001, over: 10002, forbidden: 10003, down: -1 };

/** Rotates its tokens, and wants a good access token at logout. Every answer has status 200. */
async function start(recipe, codes) {
  const server = { generation: 0, isExpired: false, isOver: false, isDown: false };
  const envelope = (code, data: any = null) => answer(200, { code, msg: PROSE, data });
  function issue() {
    server.isExpired = false;
    const id = ++server.generation;
    return envelope(codes.ok, { accessToken: `access-${id}`, refreshToken: `refresh-${id}` });
  }
  const baseURL = await serve(({ line, body, headers }) => {
    const { generation, isExpired, isOver, isDown } = server;
    if (line === 'POST /auth/login') return body.password ? issue() : envelope(codes.forbidden);
    if (line === 'POST /auth/refresh') {
      if (isDown) return envelope(codes.down);
      const isGood = !isOver && body.refreshToken === `refresh-${generation}`;
      return isGood ? issue() : envelope(codes.over);
    }
    if (isOver || isExpired || headers.authorization !== `Bearer access-${generation}`) {
      return envelope(codes.expired);
    }
    if (line === 'POST /auth/logout') server.isOver = true;
    return line === 'GET /admin' ? envelope(codes.forbidden) : envelope(codes.ok, 'ann');
  });

  const api = axios.create({ baseURL, proxy: false });
  const auth = recipe(api);
  onTestFinished(auth.dispose);
  const logIn = async (password) =>
    auth.setSession(await api.post('/auth/login', { password }, { skipAuth: true }));
  await logIn('right');
  return { server, api, auth, logIn };
}

describe.each([
  ["HTTP's codes", httpCodes, HTTP_CODES],
  ['codes of its own', ownCodes, OWN_CODES],
])('a server that answers 200 with %s', (_, recipe, codes) => {
  it("refreshes once for ten requests, unseen by the app's interceptor", async () => {
    const { server, api } = await start(recipe, codes);
    api.interceptors.response.use(({ data }) =>
      data.code === codes.ok ? data.data : Promise.reject(new Error(data.msg)),
    );
    for (const generation of [2, 3]) {
      server.isExpired = true;
      expect(await Promise.all(times(10, () => api.get('/me')))).toEqual(times(10, () => 'ann'));
      expect(server.generation).toBe(generation);
    }
  });

  it('ends the session when the refresh is refused', async () => {
    const { server, api, auth } = await start(recipe, codes);
    server.isOver = true;
    expect((await failure(api.get('/me'))).code).toBe('ERR_SESSION_EXPIRED');
    expect(auth.getState().status).toBe('anonymous');
  });

  it('ends the session at a plain 401 too, as from a gateway that checks the token', async () => {
    const response = { status: 401, headers: {}, data: '' };
    const auth = recipe(
      axios.create({ adapter: async (config): Promise<any> => ({ ...response, config }) }),
    );
    await auth.setSession({ accessToken: 'a', refreshToken: 'r' });
    expect((await failure(auth.refresh())).code).toBe('ERR_SESSION_EXPIRED');
  });

  it('keeps the session through an outage', async () => {
    const { server, api, auth } = await start(recipe, codes);
    server.isExpired = server.isDown = true;
    expect((await failure(api.get('/me'))).code).toBe('ERR_REFRESH_FAILED');
    server.isDown = false;
    await auth.refresh();
    expect((await api.get('/me')).data.data).toBe('ann');
  });

  it('passes on a refusal that no refresh would cure', async () => {
    const { server, api } = await start(recipe, codes);
    expect([(await api.get('/admin')).data.code, server.generation]).toEqual([codes.forbidden, 1]);
  });

  it('takes a refused login for none', async () => {
    const { logIn } = await start(recipe, codes);
    expect((await failure(logIn(''))).code).toBe('ERR_NO_TOKEN');
  });
});

it("revokes with an expired access token, where the codes are HTTP's", async () => {
  const { server, auth } = await start(httpCodes, HTTP_CODES);
  server.isExpired = true;
  await auth.logout();
  expect(server.isOver).toBe(true);
});
