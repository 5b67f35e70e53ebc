// Writes that cross, come late or fail, where a store holds the only copy of a session.
import { beforeEach, describe, expect, it } from 'vitest';
import { gate } from '../support/backend.js';
import { advance, failure, watch } from '../support/client.js';
import { rotate } from '../support/rotation.js';
import { KEEPERS, keptBy, PEERS, shareNoLogouts } from './only-copy-support.js';
import { finish, replica, useVirtualTime } from './peers-support.js';
import { down, hang } from './sessions-support.js';

const TIMEOUT_MS = 15_000;
const ON_A_LOCK = 'two processes on a lock';
const delay = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

beforeEach(useVirtualTime);

describe.each(KEEPERS)('with %s, a picked-up refresh token', (keeper) => {
  async function rotating() {
    const kept = await keptBy(keeper, { tokensFromResponse: (response) => response.json() });
    kept.backend.once('/rotate', { body: await rotate(kept.backend, kept.tokens) });
    return kept;
  }

  it.each(['edit', 'token'])(
    'and an edit of the user are both kept, if the write of the %s is slow',
    async (slow) => {
      const { open, holdWrite, expectAlive } = await rotating();
      const peers = PEERS[ON_A_LOCK]();
      const [editor, picker] = [await open(peers[0]), await open(peers[1])];
      const steps = [() => editor.setUser('Ann'), () => picker.axios.get('/rotate')];
      const land = holdWrite();
      const begun = [];
      for (const step of slow === 'edit' ? steps : steps.reverse()) {
        begun.push(step());
        await advance(100);
      }
      land();
      await finish(Promise.all(begun));
      expect((await expectAlive()).getState().user).toBe('Ann');
    },
  );

  it('is kept though another request has since stored an access token alone', async () => {
    const { open, backend, tokens, expectAlive } = await keptBy(keeper, {
      tokensFromResponse: (response) => response.json(),
    });
    const peers = PEERS[ON_A_LOCK]();
    const [picker, slider] = [await open(peers[0]), await open(peers[1])];
    const slow = backend.hold('/rotate');
    const picking = picker.axios.get('/rotate');
    backend.once('/slide', { body: { accessToken: 'slid' } });
    await finish(slider.axios.get('/slide'));
    slow.release({ body: await rotate(backend, tokens) });
    await finish(picking);
    await expectAlive();
  });

  it.each([
    ['fails', down],
    ['never comes', hang],
  ])('is kept when the lock %s', async (_, lock) => {
    const { open, expectAlive } = await rotating();
    const picker = await open(replica({ lock }));
    expect((await finish(picker.axios.get('/rotate'))).status).toBe(200);
    await expectAlive();
  });
});

describe.each(KEEPERS)('with %s, a write that outlasts refreshTimeoutMs', (keeper) => {
  /** A refresh's write is still out, and there has been time to make it again. */
  async function overdue(peers) {
    const kept = await keptBy(keeper);
    const writer = await kept.open(peers);
    const land = kept.holdWrite();
    watch(writer.refresh());
    await advance(TIMEOUT_MS + 3000);
    return { ...kept, writer, land };
  }

  it.each([
    ['one process', 0],
    ['two replicas on a Redis', 0],
    // A lock passes no token on, so the writer must have had time to see it in the store. A job
    // keeps that lock while its write is out.
    ...(keeper === 'sessions' ? [[ON_A_LOCK, 6000] as const] : []),
  ])('is repaired when it lands on a later refresh, in %s', async (among, laterMs) => {
    const peers = PEERS[among]();
    const { open, land, expectAlive } = await overdue(peers[0]);
    const next = await open(peers[1]);
    // The first may only be given the writer's result.
    await finish(next.refresh().then(next.refresh));
    await advance(laterMs);
    land();
    await expectAlive();
  });

  it("does not undo its own client's next refresh", async () => {
    const { writer, land, backend, expectAlive } = await overdue(replica());
    watch(writer.refresh());
    await advance(1000);
    expect(backend.refreshes).toBe(2);
    land();
    await expectAlive();
  });

  it('does no harm if nothing has followed it', async () => {
    const { land, expectAlive } = await overdue(replica());
    land();
    await expectAlive();
  });
});

it('does not bring a session back by a write that lands long after its logout', async () => {
  shareNoLogouts();
  const { open, store, holdWrite } = await keptBy('sessions');
  const peers = PEERS[ON_A_LOCK]();
  const writer = await open(peers[0]);
  const land = holdWrite();
  watch(writer.refresh());
  await advance(TIMEOUT_MS + 3000);
  await finish((await open(peers[1])).logout());
  land();
  await advance(61_000);
  expect(store.records()).toEqual([]);
});

describe.each(KEEPERS)('with %s', (keeper) => {
  describe.each([
    ['setUser', (auth) => auth.setUser('Ann')],
    ['setSession', (auth, backend) => auth.setSession({ ...backend.signIn(), name: 'Ann' })],
  ])('%s', (_, change) => {
    async function changeWith(fault) {
      const kept = await keptBy(keeper, { readReply: ({ name }) => ({ user: name }) });
      const auth = await kept.open();
      const undo = kept.store.on('set', () => fault(undo));
      return { ...kept, call: watch(change(auth, kept.backend)) };
    }

    it.each([
      ['refuses', down],
      ['hangs on', hang],
    ])('rejects after refreshTimeoutMs if the store %s its write', async (_, fault) => {
      const { call } = await changeWith(fault);
      await advance(TIMEOUT_MS - 100);
      expect(call.settled).toBe(false);
      await advance(200);
      expect(call).toMatchObject({ settled: true, error: { code: 'ERR_STORE_FAILED' } });
    });

    it('resolves if the store takes its write a second later', async () => {
      const { call, open } = await changeWith((undo) => (undo(), down()));
      await advance(1100);
      expect(call).toEqual({ settled: true, value: undefined });
      expect((await open()).getState().user).toBe('Ann');
    });
  });
});

describe.each(KEEPERS)('with %s', (keeper) => {
  describe.each(Object.keys(PEERS))('in %s, a refusal', (among) => {
    const options = { tokensFromResponse: (response) => response.json() };

    it('ends nothing if a response has brought the next token, which waits its turn', async () => {
      const { open, backend, tokens, expectAlive } = await keptBy(keeper, options);
      const peers = PEERS[among]();
      const [picker, first, second] = [
        await open(peers[0]),
        await open(peers[1]),
        await open(peers[1]),
      ];
      backend.once('/rotate', { body: await rotate(backend, tokens) });
      const refusal = gate();
      backend.once('/refresh', () => refusal.opened);
      const refreshes = [first.refresh(), second.refresh()];
      await advance(100);
      const picking = picker.axios.get('/rotate');
      await advance(2000);
      refusal.open({ status: 401 });
      await finish(Promise.all([picking, ...refreshes]));
      await expectAlive();
    });

    it('still ends the session if none has', async () => {
      const { open, backend, store } = await keptBy(keeper, options);
      const peers = PEERS[among]();
      const clients = [await open(peers[0]), await open(peers[1])];
      backend.revokeAll();
      const errors = await finish(Promise.all(clients.map((auth) => failure(auth.refresh()))));
      await advance();
      expect([errors.map(({ code }) => code), store.records()]).toEqual([
        Array(2).fill('ERR_SESSION_EXPIRED'),
        [],
      ]);
    });
  });

  it('a store that is slower than refreshTimeoutMs is left alone in the end', async () => {
    const { open, store } = await keptBy(keeper);
    const auth = await open();
    store.on('set', (next) => delay(TIMEOUT_MS + 1000).then(next));
    watch(auth.refresh());
    await advance(1_200_000);
    const callCount = store.log.length;
    await advance(600_000);
    expect(store.log).toHaveLength(callCount);
    expect(callCount).toBeLessThan(300);
  });
});

it('writes nothing unread after a write that was given up, and then fails', async () => {
  const { open, store, expectAlive } = await keptBy('sessions');
  const peers = PEERS[ON_A_LOCK]();
  const [writer, reset] = [await open(peers[0]), gate()];
  const undo = store.on('set', () => (undo(), reset.opened.then(down)));
  watch(writer.refresh());
  await advance(TIMEOUT_MS + 3000);
  await finish((await open(peers[1])).refresh());
  await advance(6000);
  await finish((await open(peers[1])).refresh());
  setTimeout(store.on('get', down), 100);
  reset.open();
  await expectAlive();
});

it("takes a login, though the same request's first read has hung", async () => {
  const { open, store, backend } = await keptBy('sessions');
  const undo = store.on('get', () => (undo(), hang()));
  await finish((await open()).setSession(backend.signIn('Bob')));
  expect((await finish<any>((await open()).axios.get('/me'))).data.user).toBe('Bob');
});
