// An edge runtime drops the calls and timers of a request that has ended, and a client outlives them.
import { beforeEach, expect, it, vi } from 'vitest';
import { advance, signedIn, useFakeTime, watch } from '../../support/client.js';

beforeEach(() => {
  useFakeTime();
  vi.stubGlobal('WebSocketPair', class {});
});

async function refreshing() {
  const client = await signedIn({ refreshTimeoutMs: 5000 });
  const call = client.backend.hold('/refresh');
  watch(client.auth.refresh());
  await advance();
  return { ...client, call };
}

it('shares a refresh that is still alive', async () => {
  const { auth, backend, call } = await refreshing();
  const joined = watch(auth.refresh());
  await advance(1000);
  call.release();
  await advance();
  expect([joined, backend.refreshes]).toEqual([{ settled: true, value: undefined }, 1]);
});

it('times out by its own timer on a refresh that was dropped', async () => {
  const { auth } = await refreshing();
  vi.clearAllTimers();
  const joined = watch(auth.refresh());
  await advance(4999);
  expect(joined.settled).toBe(false);
  await advance(1);
  expect(joined.error).toMatchObject({
    code: 'ERR_REFRESH_FAILED',
    message: expect.stringContaining('took over 5000 ms'),
  });
});
