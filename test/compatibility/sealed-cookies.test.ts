import * as current from 'axios-auth-client/server';
import { describe, expect, it } from 'vitest';
import { deploys } from '../support/released.js';
import { startSite, uniqueBackend } from './servers.js';

const LONG = { name: 'é'.repeat(1500) };

describe.each(await deploys('server', current))('%s', (_, writer, reader) => {
  function deploy(options = {}) {
    const backend = uniqueBackend();
    const [before, after] = [writer, reader].map((build) => startSite(build, backend, options));
    return { backend, before, after };
  }

  it.each([
    ['a sealed cookie', { name: 'Ann' }, {}, ['auth.session']],
    ['one in parts', LONG, {}, ['auth.session', 'auth.session.1']],
    ['one with its own name and age', { name: 'Ann' }, { key: 'sid', maxAgeSeconds: 60 }, ['sid']],
  ])('opens %s whole', async (_, user, cookie, names) => {
    const { backend, before, after } = deploy({ cookie });
    const cookies = await before.refresh(await before.logIn({ ...backend.signIn('ann'), user }));
    expect(Object.keys(cookies)).toEqual(names);

    const opened = await after.read(cookies);
    expect(opened).toMatchObject({ status: 'authenticated', user });
    expect(opened).toEqual(await before.read(cookies));
    backend.expire();
    expect((await after.visit(cookies)).page).toBe('ann');
    expect([backend.refreshes, backend.reuses, after.errors]).toEqual([2, 0, []]);
  });

  it('deletes every part at a logout', async () => {
    const { backend, before, after } = deploy();
    const reply = { ...backend.signIn(), user: LONG };
    expect(await after.logOut(await before.logIn(reply))).toEqual({});
    expect(backend.revoked).toEqual([reply.refreshToken]);
  });

  it('keeps a refused session ended, until the next login', async () => {
    const { backend, before, after } = deploy();
    const live = await before.logIn();
    backend.revokeAll();
    const { cookies } = await before.visit(live);
    expect(Object.keys(cookies)).toEqual(['auth.session', 'auth.session.ended']);
    expect((await after.read(cookies)).status).toBe('anonymous');

    const next = await after.logIn(backend.signIn('bob'), cookies);
    expect(Object.keys(next)).toEqual(['auth.session']);
  });

  it('keeps the successor of a revision that was refused in a lost race', async () => {
    const { backend, before, after } = deploy();
    const first = await before.logIn();
    const ended = (await before.visit(first, (auth) => auth.endSession())).cookies;
    const cookies = { ...ended, ...(await after.refresh(first)) };
    expect(Object.keys(cookies)).toContain('auth.session.ended');
    expect([(await after.visit(cookies)).page, backend.reuses]).toEqual(['ann', 0]);
  });
});
