import { expect, it, vi } from 'vitest';
import { createFakeSessions, forgetLogouts } from '../server/sessions-support.js';
import { gate } from '../support/backend.js';
import { itRefreshesOnceForEachUser } from './replicas.js';
import { startSite, uniqueBackend } from './servers.js';

/**
 * What two releases that keep one `sessions` must do for each other. `start()` gives each one's
 * `build` and `peers`. The first acts, and the second must learn of it.
 */
export function itSharesSessions(start) {
  async function startBoth() {
    const [backend, sessions] = [uniqueBackend(), createFakeSessions()];
    const replicas = await start();
    const [one, two] = replicas.map(({ build, peers }) =>
      startSite(build, backend, { peers, sessions }),
    );
    const reply = { ...backend.signIn('ann'), user: { name: 'Ann' } };
    const logInSealed = () => startSite(replicas[0].build, backend).logIn(reply);
    return { backend, sessions, one, two, reply, logInSealed };
  }

  it('opens a stored session whole, and refreshes it by turns', async () => {
    const { backend, one, two, reply } = await startBoth();
    const cookies = await one.logIn(reply);
    expect(await two.read(cookies)).toMatchObject({ status: 'authenticated', user: reply.user });
    for (const site of [two, one, two]) {
      backend.expire();
      expect(await site.visit(cookies)).toEqual({ page: 'ann', cookies });
      expect(await two.read(cookies)).toEqual(await one.read(cookies));
    }
    expect([backend.refreshes, backend.reuses, one.errors, two.errors]).toEqual([3, 0, [], []]);
  });

  itRefreshesOnceForEachUser(startBoth);

  it("keeps both the other's refresh and a setUser that crosses it", async () => {
    const { backend, one, two, reply } = await startBoth();
    const cookies = await one.logIn(reply);
    const { arrived, release } = backend.hold('/refresh');
    const refresh = one.refresh(cookies);
    await arrived;
    const editing = gate();
    const edit = two.visit(cookies, (auth) => (editing.open(), auth.setUser({ name: 'Anne' })));
    await editing.opened;
    release();
    await Promise.all([refresh, edit]);
    backend.expire();
    expect((await one.visit(cookies)).page).toBe('ann');
    expect([(await one.read(cookies)).user, backend.reuses]).toEqual([{ name: 'Anne' }, 0]);
  });

  it('ends a stored session at a logout, which revokes the newest token', async () => {
    const { backend, sessions, one, two, reply } = await startBoth();
    const cookies = await two.refresh(await two.logIn(reply));
    await one.logOut(cookies);
    forgetLogouts();
    expect(backend.revoked).toEqual([reply.refreshToken.replace(/1$/, '2')]);
    expect([(await two.read(cookies)).status, sessions.records()]).toEqual(['anonymous', []]);
  });

  it("lets no late write of the other's undo a logout", async () => {
    const { sessions, one, two, reply } = await startBoth();
    const cookies = await two.logIn(reply);
    const [arrived, release] = [gate(), gate()];
    sessions.on('set', (next, key) =>
      key.includes(':session:') ? (arrived.open(), release.opened.then(next)) : next(),
    );
    const refresh = two.visit(cookies, (auth) => auth.refresh().catch(() => {}));
    await arrived.opened;
    const logout = one.logOut(cookies);
    await vi.waitUntil(() => !sessions.records().length, 20_000);
    forgetLogouts();
    release.open();
    await Promise.all([refresh, logout]);
    expect(sessions.records()).toEqual([]);
  });

  it('moves a sealed cookie in under the same id', async () => {
    const { backend, sessions, one, two, logInSealed } = await startBoth();
    const sealed = await logInSealed();
    backend.expire();
    const [first, late] = [await one.visit(sealed), await two.visit(sealed)];
    expect([first.page, first.cookies['auth.session'].length]).toEqual(['ann', 43]);
    expect([late, sessions.records().length, backend.refreshes]).toEqual([first, 1, 1]);
  });

  it('lets no sealed cookie return after its logout', async () => {
    const { one, two, logInSealed } = await startBoth();
    const sealed = await logInSealed();
    await one.logOut((await one.visit(sealed)).cookies);
    forgetLogouts();
    expect((await two.read(sealed)).status).toBe('anonymous');
  });
}
