import { once } from 'node:events';
import { createServer } from 'node:http';
import { Server } from 'socket.io';
import { expect, it, onTestFinished } from 'vitest';
import { connect } from '../../examples/recipes/frameworks/socket-io.js';
import { API, signedIn } from '../support/client.js';

async function start() {
  const { auth, backend } = await signedIn();
  const http = createServer().listen(0, '127.0.0.1');
  await once(http, 'listening');
  const users: string[] = [];
  const server = new Server(http).use(async ({ handshake }, next) => {
    const headers = { authorization: `Bearer ${handshake.auth.token}` };
    const { user = 'refused' } = await (await backend.fetch(`${API}/me`, { headers })).json();
    users.push(user);
    next(user === 'refused' ? new Error(user) : undefined);
  });
  onTestFinished(() => server.close());
  function open() {
    const socket = connect(auth as any, `http://127.0.0.1:${(http.address() as any).port}`);
    onTestFinished(() => void socket.disconnect());
    return socket;
  }
  return { auth, backend, users, open };
}

it('refreshes after a refusal, and connects', async () => {
  const { backend, users, open } = await start();
  backend.expire();
  await once(open() as any, 'connect');
  expect([users, backend.refreshes]).toEqual([['refused', 'first'], 1]);
});

it('closes at a logout', async () => {
  const { auth, open } = await start();
  const socket = open();
  await once(socket as any, 'connect');
  await auth.logout();
  expect(socket.active).toBe(false);
});

it('never reconnects as the next user', async () => {
  const { auth, backend, users, open } = await start();
  backend.expire();
  const call = backend.hold('/refresh');
  const socket = open();
  await call.arrived;
  await auth.setSession(backend.signIn('second'));
  call.release();
  await once(open() as any, 'connect');
  expect([users, socket.active]).toEqual([['refused', 'second'], false]);
});
