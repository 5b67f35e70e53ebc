import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { listen } from '../../examples/api/listen.js';
import { createFakeSessions } from './sessions-support.js';
import { createSite, SITE } from './site.js';

export const ID_TOKEN = 'secret-id-token';

/** A site before a real API, whose `/v1` takes the newest token and gives the request to `serve`. */
export async function start(adapter, isStored, defaults = {}, options = {}) {
  const prefix = `secret-${Math.random()}`;
  const api: any = {
    seen: [],
    serial: 0,
    refreshStatus: 200,
    serve: (_, response) => response.end('ok'),
  };
  const issue = () => ({
    accessToken: (api.token = `${prefix}-a${++api.serial}`),
    refreshToken: (api.refreshToken = `${prefix}-r${api.serial}`),
  });
  const server = await listen(async (request, response) => {
    if (request.url === '/v1/refresh') {
      return void response
        .writeHead(api.refreshStatus)
        .end(api.refreshStatus === 200 ? JSON.stringify(issue()) : '');
    }
    api.seen.push(request);
    if (request.headers.authorization === `Bearer ${api.token}`)
      return api.serve(request, response);
    await buffer(request).catch(() => {});
    response.writeHead(401).end();
  });
  onTestFinished(server.close);
  const sessions = isStored ? createFakeSessions() : undefined;
  const site = createSite({
    axios: { baseURL: `${server.url}/v1`, adapter, ...defaults },
    sessions,
    readReply: () => ({ idToken: ID_TOKEN }),
    ...options,
  });
  await site.logIn(issue());

  async function send(path, init: any = {}) {
    const { headers } = site.request({ headers: init.headers });
    const request = new Request(SITE + path, { ...init, headers, duplex: 'half' });
    return site.receive(await site.server.forward(request, { prefix: '/api' }));
  }
  return { ...site, api, send, sessions, close: server.close };
}
