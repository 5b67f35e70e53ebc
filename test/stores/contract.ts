import { expect, it } from 'vitest';

export const record = (accessToken = 'access', more = {}): any => ({
  version: 1,
  sessionId: 'session',
  startedAt: 1_800_000_000_000,
  revision: 'revision',
  generation: 0,
  updatedAt: 1_800_000_000_000,
  accessToken,
  refreshToken: 'refresh',
  ...more,
});

/** No stretch of it repeats, so parts that are joined in the wrong order show. */
export const longToken = (length) =>
  Array.from({ length }, (_, index) => index.toString(36))
    .join('-')
    .slice(0, length);

/**
 * What every store must do. `prepare` gives an empty place to store in, as a function that opens a
 * store there. With `lasts`, a store opened later finds what an earlier one left.
 */
export function storeContract(prepare, { lasts = true } = {}) {
  const openEmpty = async () => (await prepare())();

  it('gives null when empty', async () => {
    expect(await (await openEmpty()).get()).toBeNull();
  });

  it('gives back what was set, as often as it is asked', async () => {
    const store = await openEmpty();
    await store.set(record());
    expect([await store.get(), await store.get()]).toEqual([record(), record()]);
  });

  it('replaces the whole record', async () => {
    const store = await openEmpty();
    await store.set(record('old', { expiresAt: 1 }));
    await store.set(record('new'));
    expect(await store.get()).toEqual(record('new'));
  });

  it('can be cleared, also when empty, and used again', async () => {
    const store = await openEmpty();
    await store.clear();
    await store.set(record());
    await store.clear();
    expect(await store.get()).toBeNull();
    await store.set(record('again'));
    expect(await store.get()).toEqual(record('again'));
  });

  it('keeps any character, and fields that it does not know', async () => {
    const store = await openEmpty();
    const odd = record('a b;c=d,"e"\\ %41 % +~', {
      refreshToken: 'é\n\0 令 🔑'.repeat(150),
      later: { list: [1, null] },
    });
    await store.set(odd);
    expect(await store.get()).toEqual(odd);
  });

  it('keeps a 9 KB token, then a short one, then a long one again', async () => {
    const store = await openEmpty();
    for (const token of [longToken(9000), 'short', longToken(5000)]) {
      await store.set(record(token));
      expect(await store.get()).toEqual(record(token));
    }
    await store.clear();
    expect(await store.get()).toBeNull();
  });

  it('leaves a store with another key alone', async () => {
    const open = await prepare();
    const [store, other] = [await open(), await open({ key: 'auth.session.admin' })];
    await other.set(record('other'));
    expect(await store.get()).toBeNull();
    await store.set(record());
    await store.clear();
    expect(await other.get()).toEqual(record('other'));
  });

  it(`is ${lasts ? 'seen' : 'not seen'} by a store that is opened later`, async () => {
    const open = await prepare();
    await (await open()).set(record());
    expect(await (await open()).get()).toEqual(lasts ? record() : null);
  });
}
