import { AxiosError, CanceledError } from 'axios';
import { FIREWALL, PROXY_FATES } from './answers.js';
import {
  checkAudienceSend,
  checkPause,
  checkReplay,
  noteResponse,
  tokenToEcho,
} from './audience.js';
import { checkAfterOldCode } from './mirror.js';
import { checkRefresh, checkRevocation, checkSend } from './promises.js';
import { causesOfRefresh, checkPatience, noteVagueRefusal } from './verdicts.js';

export const API = 'https://api.example.com';
export const FILES = 'https://files.example.com';
export const ELSEWHERE = 'https://other.example.com';

/** What can befall a refresh or a revocation: a reply in the server's place, or a delay. */
export const FATES = {
  fine: {},
  unsent: { instead: { status: 0 } },
  lost: { isLost: true },
  unavailable: { instead: { status: 503 } },
  limited: { instead: { status: 429, headers: { 'retry-after': '20' } } },
  portal: { instead: { status: 200, data: '<html>', isPortal: true } },
  slow: { extraMs: 9000 },
  late: { extraMs: 20_000 },
  hung: { extraMs: 45_000 },
};

/** Carries calls to the server and back, and keeps the browser's HttpOnly cookies. */
export function createNetwork(world, nextDelay, nextFate) {
  const { clock, server, reach, setup } = world;
  const network = {
    cookies: {} as any,
    calls: [] as any[],
    isCalm: false,
    firewallUntil: 0,
    dooms: new Map(),
  };
  const isWalled = () => !network.isCalm && clock.now < network.firewallUntil;

  function setCookies(cookies) {
    if (!cookies || network.cookies.login?.order > cookies.login.order) return;
    Object.assign(network, { cookies, cookiesSetAt: clock.now });
  }

  /** Resolves to the reply. Its status is 0 if none came. */
  function carry(call, serve, { instead, isLost, extraMs = 0 }: any, { signal, timeout }) {
    Object.assign(call, { tab: clock.tab, sentAt: clock.now });
    network.calls.push(call);
    world.log(`sends ${call.what} with ${server.nameOf(call.token)}`);
    return new Promise<any>((resolve) => {
      function end(reply) {
        if (call.reply) return;
        Object.assign(call, { reply, endedAt: clock.now, endedAtTime: clock.deviceTime() });
        world.log(`gets ${reply.cut ?? reply.status} for ${call.what}`);
        setCookies(reply.cookies);
        if (call.isRequest) noteResponse(world, call);
        resolve(reply);
      }
      signal?.addEventListener('abort', () => end({ status: 0, cut: 'abort' }));
      if (timeout) clock.after(timeout, call.tab, () => end({ status: 0, cut: 'timeout' }));
      clock.after(nextDelay(), undefined, () => {
        const reply = instead ?? serve();
        clock.after(nextDelay() + extraMs, call.tab, () => end(isLost ? { status: 0 } : reply));
      });
    });
  }

  function send({ url, authorization, body, withCookies, ...limits }: any) {
    const cookies = withCookies && url.startsWith(API) ? network.cookies : {};
    const bearer = authorization?.slice('Bearer '.length);
    const kind = url.slice(url.lastIndexOf('/') + 1);

    if (kind === 'refresh' || kind === 'revoke') {
      const token = cookies.refreshToken ?? (body && JSON.parse(body).refreshToken);
      const resource = body && JSON.parse(body).resource;
      const call: any = {
        kind,
        what: resource ? `${kind} for ${resource}` : kind,
        token,
        resource,
        tab: clock.tab,
      };
      if (kind === 'refresh') {
        call.causes = causesOfRefresh(world, clock.tab);
        checkRefresh(world, call);
        checkAfterOldCode(world, call);
        checkPatience(world, call);
        checkPause(world, call);
      } else checkRevocation(world, call);
      let fate = network.isCalm ? 'fine' : nextFate();
      if (kind === 'refresh' && !network.isCalm) {
        fate = network.dooms.get(resource) ?? fate;
        network.dooms.delete(resource);
      }
      // With both tokens in cookies, any 200 is a success as far as a script can tell.
      if (fate === 'portal' && (setup.httpOnly === 'both' || kind === 'revoke')) fate = 'unsent';
      if (kind === 'refresh') reach(`a refresh is ${fate}`);
      call.fate = fate;
      const serve = () => {
        const reply = isWalled()
          ? FIREWALL
          : server[kind](token, bearer ?? cookies.accessToken, resource);
        if (kind === 'refresh') noteVagueRefusal(world, call, reply);
        return reply;
      };
      return carry(call, serve, FATES[fate] ?? PROXY_FATES[fate], limits);
    }

    if (kind === 'files') {
      const task = world.tasks[body];
      const call = { kind, what: task.what, token: bearer };
      checkAudienceSend(world, task, call);
      task.sends.push(call);
      return carry(call, () => server.answer(bearer, { route: kind }), {}, limits);
    }

    const request = world.requests[body];
    const token = bearer ?? cookies.accessToken;
    const call = { kind, what: `request ${body}`, isRequest: true, token, bearer };
    checkSend(world, request, call);
    checkReplay(world, request, call);
    request.sends.push(call);
    const echo = tokenToEcho(world, request, token);
    return carry(
      call,
      () =>
        isWalled()
          ? { ...FIREWALL, headers: { 'x-id': request.id } }
          : server.answer(token, request, echo),
      { isLost: request.isLost, extraMs: request.extraMs },
      limits,
    );
  }

  async function adapter(config) {
    const { status, cut, data, headers } = await send({
      url: config.url.startsWith('/') ? config.baseURL + config.url : config.url,
      authorization: config.headers.Authorization,
      body: config.data,
      withCookies: config.withCredentials,
      signal: config.signal,
      timeout: config.timeout,
    });
    if (cut === 'abort') throw new CanceledError(undefined, config);
    if (cut) throw new AxiosError('timeout exceeded', 'ECONNABORTED', config);
    if (!status) throw new AxiosError('Network Error', 'ERR_NETWORK', config);
    const response: any = { status, data, headers: { ...headers }, config };
    if (config.validateStatus(status)) return response;
    throw new AxiosError(`Status ${status}`, 'ERR_BAD_RESPONSE', config, undefined, response);
  }

  async function fetch(url, { headers, body, credentials, signal }) {
    const reply = await send({
      url,
      authorization: headers.get('authorization') ?? undefined,
      body,
      withCookies: credentials === 'include',
      signal,
    });
    if (reply.cut) throw signal.reason;
    if (!reply.status) throw Object.assign(new TypeError('fetch failed'), { code: 'ERR_NETWORK' });
    return new Response(null, { status: reply.status, headers: reply.headers });
  }

  const openCalls = () => network.calls.filter(({ reply, tab }) => !reply && !tab.closed);

  return Object.assign(network, { adapter, fetch, setCookies, openCalls });
}
