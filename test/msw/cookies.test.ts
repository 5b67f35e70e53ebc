import { describe, expect, it, vi } from 'vitest';
import { call, me, post, refresh, serveMock } from './serve.js';

describe.each(['refresh', 'both'])("httpOnly: '%s'", (httpOnly) => {
  it('refuses a visitor, and has forgotten the cookie after reset()', async () => {
    const { mock } = serveMock({ httpOnly });
    const refused = { status: 401, body: { error: 'invalid_grant' } };
    expect(await post('/refresh')).toEqual(refused);
    mock.signIn();
    mock.reset();
    expect(await post('/refresh')).toEqual(refused);
  });

  it('rotates the cookie, and keeps it out of the body', async () => {
    serveMock({ httpOnly }).mock.signIn();
    await post('/refresh');
    const shown = httpOnly === 'refresh' ? { accessToken: expect.any(String) } : {};
    expect((await post('/refresh')).body).toEqual({ ...shown, expiresIn: 900 });
  });

  it('ignores a refresh token in the body', async () => {
    serveMock({ httpOnly }).mock.signIn();
    expect((await refresh({ refreshToken: 'unknown' })).status).toBe(200);
  });

  it('sees reuse in two calls that left with the same cookie', async () => {
    const { mock } = serveMock({ httpOnly });
    mock.signIn();
    const release = mock.holdRefresh();
    const replies = Promise.all([post('/refresh'), post('/refresh')]);
    await vi.waitUntil(() => mock.refreshCount === 2, 20_000);
    release();
    expect((await replies).map(({ status }) => status).sort()).toEqual([200, 401]);
  });

  it("keeps a later login's cookie when a held refresh is released", async () => {
    const { mock } = serveMock({ httpOnly });
    mock.signIn({ sub: 'first' });
    const release = mock.holdRefresh();
    const late = post('/refresh');
    await vi.waitUntil(() => mock.refreshCount, 20_000);
    mock.signIn({ sub: 'second' });
    release();
    await late;
    expect((await me((await post('/refresh')).body)).body.sub).toBe('second');
  });

  it("revokes the cookie's session, and takes a visitor's logout too", async () => {
    const { mock } = serveMock({ httpOnly });
    expect((await post('/revoke')).status).toBe(204);
    mock.signIn();
    await post('/revoke');
    expect((await post('/refresh')).status).toBe(401);
  });
});

it("wants the bearer with httpOnly: 'refresh'", async () => {
  const tokens = serveMock({ httpOnly: 'refresh' }).mock.signIn();
  expect([(await call('/me')).status, (await me(tokens)).status]).toEqual([401, 200]);
});

it("wants the last login's cookie, and no bearer, with httpOnly: 'both'", async () => {
  const { mock } = serveMock({ httpOnly: 'both' });
  expect((await call('/me')).status).toBe(401);
  const first = mock.signIn({ sub: 'first' });
  mock.signIn({ sub: 'second' }).accessToken = 'changed by the test';
  expect((await me(first)).body.sub).toBe('second');
});
