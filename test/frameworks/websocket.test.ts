import { EventEmitter, on, once } from 'node:events';
import { expect, it, onTestFinished, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { keepConnected } from '../../examples/recipes/frameworks/websocket.js';
import { createBackend } from '../support/backend.js';
import { advance, API, signedIn } from '../support/client.js';

/** Real sockets on a fake clock. The server greets a live token's user, and closes on any other. */
async function connect() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const { auth, backend } = await signedIn({}, createBackend({ lifetime: 900 }));

  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => server.close());
  server.on('connection', (peer) =>
    peer.once('message', async (message) => {
      const authorization = `Bearer ${JSON.parse(String(message)).token}`;
      const reply = await backend.fetch(`${API}/me`, { headers: { authorization } });
      if (reply.ok) peer.send((await reply.json()).user);
      else peer.close(4401);
    }),
  );
  await once(server, 'listening');

  const sockets: WebSocket[] = [];
  vi.stubGlobal('WebSocket', function (url) {
    sockets.push(new WebSocket(url));
    return sockets.at(-1);
  });
  const inbox = new EventEmitter();
  const messages = on(inbox, 'data');
  const url = `ws://127.0.0.1:${(server.address() as any).port}`;
  const stop = keepConnected(auth, url, (data) => inbox.emit('data', data));
  onTestFinished(stop);

  const greeting = async () => (await messages.next()).value[0];
  const closed = async () => {
    if (sockets.at(-1)!.readyState !== WebSocket.CLOSED) await once(sockets.at(-1)!, 'close');
  };
  const drop = () => (server.clients.forEach((peer) => peer.terminate()), closed());
  expect(await greeting()).toBe('first');
  return { auth, backend, sockets, stop, greeting, closed, drop };
}

it('reconnects with the same token, and with a new one once that has expired', async () => {
  const { backend, sockets, greeting, drop } = await connect();
  for (const [idleMs, refreshes] of [
    [0, 0],
    [900_000, 1],
  ]) {
    await advance(idleMs);
    await drop();
    await advance(500);
    expect(await greeting()).toBe('first');
    expect(backend.refreshes).toBe(refreshes);
  }
  expect(sockets).toHaveLength(3);
});

it('refreshes when the server refuses a token that looked good', async () => {
  const { backend, greeting, closed, drop } = await connect();
  backend.expire();
  await drop();
  await advance(500);
  await closed();
  await advance(1000);
  expect(await greeting()).toBe('first');
  expect(backend.refreshes).toBe(1);
});

it('waits out an outage of the refresh', async () => {
  const { backend, sockets, greeting, drop } = await connect();
  const recover = backend.on('/refresh', { status: 503 });
  await advance(900_000);
  await drop();
  await advance(60_000);
  expect(sockets).toHaveLength(1);
  recover();
  await advance(60_000);
  expect(await greeting()).toBe('first');
});

it.each([
  ['a logout', ({ auth }) => auth.logout()],
  ['stop()', ({ stop }) => stop()],
  ['stop() between two attempts', ({ drop, stop }) => drop().then(stop)],
  ['a refused refresh', ({ backend, drop }) => (backend.revokeAll(), advance(900_000).then(drop))],
])('stays closed after %s', async (_, end) => {
  const connection = await connect();
  await end(connection);
  await connection.closed();
  await advance(60_000);
  expect(connection.sockets).toHaveLength(1);
  expect(vi.getTimerCount()).toBe(0);
});
