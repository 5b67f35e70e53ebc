import { createAuthFetch } from 'axios-auth-client';
import { describe, expect, it } from 'vitest';
import { API, failure, signedIn } from '../support/client.js';

const reason = new Error('The user left.');

describe.each([
  ['no reason, as in older React Native', undefined, { name: 'AbortError' }],
  ['a reason', reason, reason],
])('authFetch, aborted by a signal with %s', (_, value, expected) => {
  async function setUp() {
    const { auth, backend } = await signedIn();
    const controller = new AbortController();
    const signal = Object.defineProperty(controller.signal, 'reason', { value });
    const authFetch = createAuthFetch(auth, { fetch: backend.fetch });
    return { backend, controller, send: () => failure(authFetch(`${API}/me`, { signal })) };
  }

  it('rejects with an error before it sends', async () => {
    const { backend, controller, send } = await setUp();
    controller.abort();
    expect(await send()).toMatchObject(expected);
    expect(backend.seen).toEqual([]);
  });

  it('rejects with an error while it waits for a refresh', async () => {
    const { backend, controller, send } = await setUp();
    backend.expire();
    const held = backend.hold('/refresh');
    const request = send();
    await held.arrived;
    controller.abort();
    expect(await request).toBeInstanceOf(Error);
    expect(await request).toMatchObject(expected);
    held.release();
  });
});
