import { describe, expect, it, vi } from 'vitest';
import { me, post, refresh, serveMock, standing } from './serve.js';

const arrivalOf = (mock, count) => vi.waitUntil(() => mock.refreshCount === count, 20_000);

async function statusesOf(count, send) {
  const statuses: number[] = [];
  while (statuses.length < count) statuses.push((await send()).status);
  return statuses;
}

it.each([
  ['expireAccessTokens', [401, 200]],
  ['revokeSessions', [401, 401]],
])('%s() reaches every session so far, and no later one', async (method, expected) => {
  const { signIn, [method]: control } = serveMock().mock as any;
  const earlier = [signIn(), signIn()];
  control();
  const later = signIn();
  for (const tokens of earlier) expect(await standing(tokens)).toEqual(expected);
  expect(await standing(later)).toEqual([200, 200]);
});

describe('failRefresh()', () => {
  it('fails so many calls, and spends no token', async () => {
    const { mock } = serveMock();
    const tokens = mock.signIn();
    mock.failRefresh(429, 2);
    expect(await statusesOf(3, () => refresh(tokens))).toEqual([429, 429, 200]);
  });

  it('goes on by default, until another call replaces it', async () => {
    const { mock } = serveMock();
    const tokens = mock.signIn();
    mock.failRefresh(503);
    expect(await statusesOf(5, () => refresh(tokens))).toEqual(Array(5).fill(503));
    expect((await me(tokens)).status).toBe(200);
    mock.failRefresh(503, 0);
    expect((await refresh(tokens)).status).toBe(200);
  });

  it('stages a network error', async () => {
    const { mock } = serveMock();
    const tokens = mock.signIn();
    mock.failRefresh('network', 1);
    await expect(refresh(tokens)).rejects.toThrow(TypeError);
    expect((await refresh(tokens)).status).toBe(200);
  });
});

describe('holdRefresh()', () => {
  it('judges a call only once every hold is released', async () => {
    const { mock } = serveMock();
    const tokens = mock.signIn();
    const [first, second] = [mock.holdRefresh(), mock.holdRefresh()];
    const reply = refresh(tokens);
    await arrivalOf(mock, 1);
    first();
    first();
    expect((await me(tokens)).status).toBe(200);
    mock.revokeSessions();
    second();
    expect((await reply).status).toBe(401);
  });

  it('holds no call after its release', async () => {
    const { mock } = serveMock();
    mock.holdRefresh()();
    expect((await refresh(mock.signIn())).status).toBe(200);
  });
});

it('refreshCount counts refresh calls of every outcome, and nothing else', async () => {
  const { mock } = serveMock();
  const tokens = mock.signIn();
  await me(tokens);
  await post('/revoke');
  expect(mock.refreshCount).toBe(0);
  mock.failRefresh(500, 1);
  expect(await statusesOf(3, () => refresh(tokens))).toEqual([500, 200, 401]);
  expect(mock.refreshCount).toBe(3);
});

describe('reset()', () => {
  it('forgets sessions, failures, holds and the count, but not the options', async () => {
    const { mock } = serveMock({ lifetimeSeconds: 60 });
    const old = mock.signIn();
    mock.failRefresh(503);
    await refresh(old);
    mock.holdRefresh();
    mock.reset();
    expect(mock.refreshCount).toBe(0);
    const fresh = mock.signIn();
    expect(await standing(old)).toEqual([401, 401]);
    expect((await refresh(fresh)).body.expiresIn).toBe(60);
  });

  it("refuses a held call, which leaves the next test's failure alone", async () => {
    const { mock } = serveMock();
    mock.holdRefresh();
    mock.failRefresh(500);
    const held = refresh(mock.signIn());
    await arrivalOf(mock, 1);
    mock.reset();
    mock.failRefresh(503, 1);
    expect((await held).status).toBe(401);
    expect((await refresh(mock.signIn())).status).toBe(503);
    expect(mock.refreshCount).toBe(1);
  });
});
