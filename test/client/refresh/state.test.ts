import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { advance, failure, signedIn, useFakeTime, watch } from '../../support/client.js';

beforeEach(useFakeTime);

describe('after a refresh has timed out', () => {
  async function timedOut() {
    const client = await signedIn();
    const refresh = client.backend.hold('/refresh');
    watch(client.auth.refresh());
    await advance(15_000);
    return { ...client, refresh };
  }

  it('asking again while its call is open does not set isRefreshing', async () => {
    const { auth } = await timedOut();
    expect((await failure(auth.refresh())).code).toBe('ERR_REFRESH_FAILED');
    expect(auth.getState().isRefreshing).toBe(false);
  });

  it('a late reply with only a refresh token leaves an error in the state', async () => {
    const { auth, refresh } = await timedOut();
    refresh.release({ body: { refreshToken: 'salvaged' } });
    await advance();
    expect(auth.getState().error?.code).toBe('ERR_REFRESH_FAILED');
  });
});

it("isRefreshing stays set when the last session's refresh ends during this one's", async () => {
  const { auth, backend } = await signedIn();
  const first = backend.hold('/refresh');
  watch(auth.refresh());
  await first.arrived;
  await auth.setSession(backend.signIn('second'));
  const second = backend.hold('/refresh');
  watch(auth.refresh());
  await second.arrived;
  first.release();
  await advance();
  expect(auth.getState().isRefreshing).toBe(true);
});

it('the claims stay the same object when a refresh brings the same access token', async () => {
  const { auth, backend, tokens } = await signedIn({}, createBackend({ lifetime: 900 }));
  const { claims } = auth.getState();
  backend.once('/refresh', { body: { ...tokens, refreshToken: 'rotated' } });
  await auth.refresh();
  expect(auth.getState().claims).toBe(claims);
});

it('a listener that disposes as the timer tries again leaves no global listener', async () => {
  const listeners = new Set();
  vi.stubGlobal('addEventListener', (_type, listener) => listeners.add(listener));
  vi.stubGlobal('removeEventListener', (_type, listener) => listeners.delete(listener));
  const { auth, backend } = await signedIn({ autoRefresh: true }, createBackend({ lifetime: 60 }));
  backend.on('/refresh', { status: 404 });
  auth.subscribe(({ isRefreshing, error }) => isRefreshing && error && auth.dispose());
  await advance(60_000);
  expect([backend.refreshes, listeners.size, vi.getTimerCount()]).toEqual([1, 0, 0]);
});

it('clears the error at a refresh that rotates, and brings the same access token', async () => {
  const { auth, backend, tokens } = await signedIn();
  backend.once('/refresh', { status: 404 });
  await failure(auth.refresh());
  expect(auth.getState().error.code).toBe('ERR_REFRESH_FAILED');
  backend.once('/refresh', { body: { ...tokens, refreshToken: 'rotated' } });
  await auth.refresh();
  expect(auth.getState().error).toBeUndefined();
});
