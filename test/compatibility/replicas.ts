import { expect, it, vi } from 'vitest';
import { forgetLogouts } from '../server/sessions-support.js';
import { times } from '../support/client.js';
import { setClock } from './clock.js';
import { startSite, uniqueBackend } from './servers.js';

/**
 * What two releases that serve one site must do for each other. `start()` gives each one's `build`
 * and `peers`. The first acts, and the second must learn of it.
 */
export function itSharesTurns(start) {
  async function startBoth() {
    const backend = uniqueBackend();
    const replicas = await start();
    const siteOn = ({ build, peers }, options?) => startSite(build, backend, { peers, ...options });
    const [one, two] = replicas.map((replica) => siteOn(replica));
    const tokens = backend.signIn('ann');
    const cookies = await one.logIn(tokens);
    backend.expire();
    const impatient = siteOn(replicas[1], { refreshTimeoutMs: 250 });
    return { backend, one, two, impatient, tokens, cookies };
  }

  it('hands on a rotation, with its expiry and its user', async () => {
    const { backend, one, two, cookies } = await startBoth();
    backend.on('/refresh', (_, next) => ({ body: { ...next().body, user: { name: 'Anne' } } }));
    const [first, late] = [await one.visit(cookies), await two.visit(cookies)];
    expect([first.page, late.page, backend.refreshes]).toEqual(['ann', 'ann', 1]);
    const { expiresAt, ...session } = await one.read(first.cookies);
    expect(await two.read(late.cookies)).toEqual({
      ...session,
      user: { name: 'Anne' },
      expiresAt: expect.closeTo(expiresAt, -4),
    });

    await two.refresh(late.cookies);
    expect([backend.refreshes, backend.reuses, one.errors, two.errors]).toEqual([2, 0, [], []]);
  });

  it('follows rotations that the two made by turns', async () => {
    const { backend, one, two, cookies } = await startBoth();
    const newest = await one.refresh(await two.refresh(await one.refresh(cookies)));
    const late = await two.visit(cookies);
    expect((await two.read(late.cookies)).claims).toEqual((await one.read(newest)).claims);
    expect([late.page, backend.refreshes]).toEqual(['ann', 3]);
  });

  it('hands on the access token of a server that does not rotate', async () => {
    const { backend, one, two, cookies } = await startBoth();
    backend.on('/refresh', () => ({ body: { accessToken: backend.signIn('ann').accessToken } }));
    const pages = [(await one.visit(cookies)).page, (await two.visit(cookies)).page];
    expect([pages, backend.refreshes]).toEqual([['ann', 'ann'], 1]);
  });

  it('keeps the pause after a failure, and the session', async () => {
    const { backend, one, two, cookies } = await startBoth();
    backend.on('/refresh', { status: 503, headers: { 'retry-after': '60' } });
    const failed = { page: 'ERR_REFRESH_FAILED', cookies };
    expect([await one.visit(cookies), await two.visit(cookies)]).toEqual([failed, failed]);
    expect(backend.refreshes).toBe(1);
  });

  it("lets the pause grow from the other's failures", async () => {
    const { backend, one, two, cookies } = await startBoth();
    backend.on('/refresh', { status: 503, headers: { 'retry-after': '2' } });
    // The third failure in a row brings the first pause that is longer than these steps.
    for (const site of [one, one, two, one]) {
      setClock(Date.now() + 3000);
      await site.visit(cookies);
    }
    expect(backend.refreshes).toBe(3);
  });

  it('hands on a refusal', async () => {
    const { backend, one, two, cookies } = await startBoth();
    backend.revokeAll();
    const pages = [(await one.visit(cookies)).page, (await two.visit(cookies)).page];
    expect([pages, backend.refreshes]).toEqual([times(2, () => 'ERR_SESSION_EXPIRED'), 1]);
  });

  it('hands on a logout, which revokes the newest token', async () => {
    const { backend, one, two, tokens, cookies } = await startBoth();
    const rotated = await two.refresh(cookies);
    await one.logOut(cookies);
    forgetLogouts();
    expect(backend.revoked).toEqual([tokens.refreshToken.replace(/1$/, '2')]);
    for (const held of [cookies, rotated]) {
      expect((await two.visit(held)).page).toBe('ERR_SESSION_EXPIRED');
    }
    expect(backend.refreshes).toBe(1);
  });

  it('hands on the logout of a replica whose clock is behind the login', async () => {
    const { backend, one, two, cookies } = await startBoth();
    setClock(Date.now() - 10_000);
    await one.logOut(cookies);
    forgetLogouts();
    expect([(await two.visit(cookies)).page, backend.refreshes]).toEqual([
      'ERR_SESSION_EXPIRED',
      0,
    ]);
  });

  it('lets no refresh in flight undo a logout', async () => {
    const { backend, one, two, cookies } = await startBoth();
    const { arrived, release } = backend.hold('/refresh');
    const visit = two.visit(cookies);
    await arrived;
    await one.logOut(cookies);
    release();
    const after = await visit;
    expect(after.page).toBe('ERR_SESSION_CHANGED');
    expect((await one.read(after.cookies)).status).toBe('anonymous');
    await vi.waitFor(() => expect(new Set(backend.revoked).size).toBe(2), 20_000);
  });

  it("waits for the other's lease, and spends nothing meanwhile", async () => {
    const { backend, one, two, impatient, cookies } = await startBoth();
    const { arrived, release } = backend.hold('/refresh');
    const visits = [one.visit(cookies)];
    await arrived;
    visits.push(two.visit(cookies));
    expect((await impatient.visit(cookies)).page).toBe('ERR_REFRESH_FAILED');
    release();
    expect(await Promise.all(visits)).toMatchObject([{ page: 'ann' }, { page: 'ann' }]);
    expect(backend.refreshes).toBe(1);
  });

  itRefreshesOnceForEachUser(startBoth);
}

/** It holds with a sealed cookie and with `sessions`. */
export function itRefreshesOnceForEachUser(startBoth) {
  it('refreshes once for each of many users whose requests reach both at once', async () => {
    const { backend, one, two } = await startBoth();
    const users = times(10, (index) => `user ${index}`);
    const logins = await Promise.all(users.map((user) => one.logIn(backend.signIn(user))));
    backend.expire();
    const visits = logins.flatMap((cookies) => [one, two].map((site) => site.visit(cookies)));
    const pages = (await Promise.all(visits)).map(({ page }) => page);
    expect([pages, backend.refreshes]).toEqual([users.flatMap((user) => [user, user]), 10]);
  });
}
