import { jwtDecode } from 'jwt-decode';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { me, refresh, serveMock, standing } from './serve.js';

const NOW = 1_800_000_000;

function freezeClock(ms = 0) {
  vi.useFakeTimers({ now: NOW * 1000 + ms, toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
}

describe('an access token', () => {
  it('is a JWT for "user" that lasts 15 minutes', () => {
    freezeClock(999);
    const { accessToken } = serveMock().mock.signIn();
    expect(jwtDecode(accessToken, { header: true })).toEqual({ alg: 'HS256', typ: 'JWT' });
    expect(jwtDecode(accessToken)).toEqual({ sub: 'user', iat: NOW, exp: NOW + 900 });
  });

  it.each(['Zürich', '東京 🔑', '>>>???~~~', '\ud800', 'x'.repeat(300_000)])(
    'carries any text in URL-safe characters (%#)',
    (text) => {
      const { accessToken } = serveMock().mock.signIn({ sub: text });
      expect(accessToken).toMatch(/^[\w-]+\.[\w-]+\.[\w-]+$/);
      expect(jwtDecode(accessToken).sub).toBe(text);
    },
  );

  it('lasts its lifetime to the millisecond, by a fake clock', async () => {
    freezeClock(700);
    const tokens = serveMock({ lifetimeSeconds: 2 }).mock.signIn();
    vi.advanceTimersByTime(1999);
    expect((await me(tokens)).status).toBe(200);
    vi.advanceTimersByTime(1);
    expect(await standing(tokens)).toEqual([401, 200]);
  });

  it.each([
    [{ exp: NOW - 1 }, { iat: NOW, exp: NOW - 1 }],
    [{ iat: NOW - 1000 }, { iat: NOW - 1000, exp: NOW - 100 }],
  ])('takes %j for the first token only', async (given, times) => {
    freezeClock();
    const tokens = serveMock().mock.signIn({ ...given, role: 'admin' });
    expect(jwtDecode(tokens.accessToken)).toMatchObject(times);
    expect((await me(tokens)).status).toBe(401);
    const { body } = await me((await refresh(tokens)).body);
    expect(body).toEqual({ sub: 'user', role: 'admin', iat: NOW, exp: NOW + 900 });
  });

  it('does not follow later changes to the object that it was made from', async () => {
    const claims = { roles: ['reader'] };
    const tokens = serveMock().mock.signIn(claims);
    claims.roles.push('admin');
    expect((await me((await refresh(tokens)).body)).body.roles).toEqual(['reader']);
  });

  it('is unique even with the clock and Math.random pinned', async () => {
    freezeClock();
    const { mock } = serveMock();
    const random = vi.spyOn(Math, 'random').mockReturnValue(0.5);
    const first = mock.signIn();
    mock.expireAccessTokens();
    const tokens = [first, mock.signIn(), mock.signIn()].flatMap(Object.values);
    random.mockRestore();
    expect(new Set(tokens).size).toBe(6);
  });

  it('is no refresh token, nor the other way round', async () => {
    const { accessToken, refreshToken } = serveMock().mock.signIn();
    const swapped = { accessToken: refreshToken, refreshToken: accessToken };
    expect(await standing(swapped)).toEqual([401, 401]);
  });
});

describe('rotation', () => {
  it('gives a new pair each time, and leaves the old access token to expire', async () => {
    const first = serveMock().mock.signIn();
    const second = (await refresh(first)).body;
    const third = (await refresh(second)).body;
    expect(new Set([first, second, third].map((pair) => pair.refreshToken)).size).toBe(3);
    expect((await me(first)).status).toBe(200);
    expect(await standing(third)).toEqual([200, 200]);
  });

  it('ends the session of a token that is used twice, and no other', async () => {
    const { mock } = serveMock();
    const [spent, other] = [mock.signIn(), mock.signIn()];
    const newest = (await refresh(spent)).body;
    expect(await refresh(spent)).toEqual({ status: 401, body: { error: 'invalid_grant' } });
    expect(await standing(newest)).toEqual([401, 401]);
    expect(await standing(other)).toEqual([200, 200]);
  });

  it('lets one of two simultaneous calls through', async () => {
    const tokens = serveMock().mock.signIn();
    const replies = await Promise.all([refresh(tokens), refresh(tokens)]);
    expect(replies.map(({ status }) => status).sort()).toEqual([200, 401]);
  });

  it('can be turned off', async () => {
    const tokens = serveMock({ rotate: false }).mock.signIn();
    await refresh(tokens);
    const { body } = await refresh(tokens);
    expect(body).toEqual({ accessToken: expect.any(String), expiresIn: 900 });
    expect((await me(body)).status).toBe(200);
  });
});
