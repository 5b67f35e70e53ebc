import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { createBackend, gate } from '../support/backend.js';
import { jwt } from '../support/jwt.js';
import { startWorkerd } from '../support/workerd.js';

async function start(date, options = {}) {
  const backend = createBackend();
  const constants = { API: await backend.listen(), OPTIONS: options };
  const { url, log } = await startWorkerd('test/servers/workerd-app.js', date, constants);
  const visit = async (path, body?) => {
    const response = await fetch(url + path, { method: 'POST', body: JSON.stringify(body) });
    return response.ok ? response.json() : { status: response.status, log: log() };
  };
  return { backend, visit, log };
}

describe.each([
  ['2024-01-01', false],
  ['2026-01-01', false],
  ['2026-01-01', true],
])('a client at module scope in workerd of %s, with peers: %s', (date, hasPeers) => {
  it('has a request wait for its early refresh, which would be dropped with it', async () => {
    const { backend, visit } = await start(date, { hasPeers });
    const iat = Math.floor(Date.now() / 1000) - 880;
    await visit('/login', { ...backend.signIn(), accessToken: jwt({ iat, exp: iat + 900 }) });
    backend.once('/me', ({ headers }) => ({ body: { user: headers.authorization } }));
    expect(await visit('/me')).toEqual({ page: 'Bearer secret-access-2' });
    backend.expire();
    expect(await visit('/me')).toEqual({ page: 'first' });
    expect(backend.reuses).toBe(0);
  });

  it('recovers from a refresh that was dropped', async () => {
    const { backend, visit } = await start(date, { hasPeers, refreshTimeoutMs: 300 });
    await visit('/login', backend.signIn());
    const sent = gate();
    backend.once('/refresh', () => (sent.open(), new Promise(() => {})));
    backend.once('/public', (_, next) => sent.opened.then(next));
    await visit('/drop');
    backend.expire();
    await expect.poll(() => visit('/me'), { timeout: 25_000 }).toEqual({ page: 'first' });
  });

  it('does not follow a redirect of the refresh to another origin', async () => {
    const { backend, visit } = await start(date, { hasPeers });
    const other = createBackend();
    backend.on('/refresh', {
      status: 307,
      headers: { location: `${await other.listen()}/refresh` },
    });
    await visit('/login', backend.signIn());
    backend.expire();
    expect(await visit('/me')).toMatchObject({ code: 'ERR_REFRESH_FAILED' });
    expect(other.seen).toEqual([]);
  });
});

describe('sessions in workerd', () => {
  async function signIn(options = {}) {
    const backend = createBackend();
    const constants = { API: await backend.listen(), OPTIONS: options };
    const { url } = await startWorkerd('test/servers/workerd-sessions.js', '2026-01-01', constants);
    const body = JSON.stringify(backend.signIn());
    const login = await fetch(`${url}/login`, { method: 'POST', body });
    const cookie = login.headers.getSetCookie()[0].split(';')[0];
    const visit = async (path) => (await fetch(url + path, { headers: { cookie } })).json();
    backend.expire();
    return { backend, visit };
  }

  it.each([
    ['outlasts refreshTimeoutMs', 3500, false],
    ['finds that the store takes no writes', 0, true],
    ['is late, and then finds that the store takes no writes', 3500, true],
  ])('keeps the token of a refresh that %s', async (_how, delayMs, failsWrites) => {
    const { backend, visit } = await signIn({ refreshTimeoutMs: 3000 });
    backend.once('/refresh', async (_, next) => {
      const reply = await next();
      await delay(delayMs);
      if (failsWrites) await visit('/fail-writes');
      return reply;
    });
    await visit('/me');
    expect(await visit('/me')).toEqual({ page: 'first' });
    expect([backend.refreshes, backend.reuses]).toEqual([1, 0]);
  });

  it('lets the lock of a dropped request lapse', async () => {
    const { backend, visit } = await signIn();
    const sent = gate();
    backend.once('/refresh', () => (sent.open(), new Promise(() => {})));
    backend.once('/public', (_, next) => sent.opened.then(next));
    await visit('/drop');
    expect(await visit('/me')).toEqual({ page: 'first' });
  });
});
