import axios from 'axios';
import { createAuthClient, createStorageStore } from 'axios-auth-client';
import fc from 'fast-check';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { isNewer, watchStart } from '../../src/record/order.js';
import { blankRecord } from '../../src/record/record.js';
import { anyText, forAll, NOW, token } from './support.js';

const api = axios.create();

beforeEach(() => void vi.spyOn(Date, 'now').mockReturnValue(NOW));

/** Loads a page over a storage that holds this text, does the work, and tells what came of it. */
async function load(text, work = async (auth) => auth.getAccessToken()) {
  const storage = {
    getItem: () => text,
    setItem: (_key, value) => (text = value),
    removeItem: () => (text = null),
  };
  const errors: any[] = [];
  const auth = createAuthClient(api, {
    store: createStorageStore(storage),
    refresh: ({ refreshToken }) => ({ accessToken: 'next', refreshToken }),
    onError: (error) => errors.push(error),
  });
  const state = await auth.restore();
  const result = await work(auth);
  auth.dispose();
  return { state, result, errors, text };
}

const textFor = async (reply) => (await load(null, (auth) => auth.setSession(reply))).text;

describe('a stored record', () => {
  const login = fc.record({
    accessToken: token,
    refreshToken: anyText.map((text) => `r${text}r`),
    expiresIn: fc.integer({ min: 1, max: 1e8 }),
  });

  test('reads back after a reload', () =>
    forAll(login, async (reply) => {
      const { state, result, errors } = await load(await textFor(reply));
      expect(errors).toEqual([]);
      expect(state.expiresAt).toBe(NOW + reply.expiresIn * 1000);
      expect(result).toBe(reply.accessToken);

      const { text } = await load(await textFor(reply), (auth) => auth.refresh());
      expect(JSON.parse(text).refreshToken).toBe(reply.refreshToken);
    }));

  test('that is any other text gives a signed-out client and one ERR_STORE_FAILED', () =>
    forAll(
      fc.oneof(anyText, fc.json()).filter((text) => text && text.trim() !== 'null'),
      async (text) => {
        const { state, errors } = await load(text);
        expect(state.status).toBe('anonymous');
        expect(errors.map(({ code }) => code)).toEqual(['ERR_STORE_FAILED']);
      },
    ));

  test('that is cut short anywhere is refused, and the error quotes none of it', () =>
    forAll(fc.tuple(login, fc.nat()), async ([reply, cut]) => {
      const whole = await textFor(reply);
      const { state, errors } = await load(whole.slice(0, 1 + (cut % (whole.length - 1))));
      expect(state.status).toBe('anonymous');
      expect(errors).toHaveLength(1);
      expect(`${errors[0].stack} ${errors[0].cause?.stack}`).not.toMatch(/secret|sessionId/);
    }));

  test('with any value in any field gives a token or none, and yields to a login', async () => {
    const record = JSON.parse(await textFor({ accessToken: 'a', refreshToken: 'r', expiresIn: 9 }));
    const field = fc.constantFrom(...Object.keys(record), 'ended', 'restored', 'clockOffsetMs');
    const value = fc.oneof(fc.jsonValue(), fc.double(), fc.constantFrom('logout', undefined));
    await forAll(fc.dictionary(field, value, { maxKeys: 2 }), async (damage) => {
      const text = JSON.stringify({ ...record, ...damage });
      const { state, result } = await load(text);
      expect(typeof result).toBe(state.status === 'authenticated' ? 'string' : 'undefined');

      const after = await load(text, (auth) => auth.setSession('new'));
      expect((await load(after.text)).result).toBe('new');
    });
  });
});

describe('the order of records', () => {
  // Few values, so that ties are common. Some starts lie ahead, as after the clock is set back.
  const record = fc.record<any>({
    startedAt: fc.constantFrom(-5000, 0, 1, 1000, 1001, 3000, 7_200_000).map((ms) => NOW + ms),
    sessionId: fc.constantFrom('a', 'b'),
    ended: fc.constantFrom(undefined, 'expired', 'logout'),
    generation: fc.constantFrom(0, 2, 10),
    updatedAt: fc.constantFrom(NOW, NOW + 1),
    revision: fc.constantFrom('a', 'b'),
  });
  /** Records that differ in a few fields only, so that the later keys get to decide. */
  const relatives = fc
    .tuple(record, fc.array(fc.tuple(record, fc.nat(5)), { minLength: 5, maxLength: 5 }))
    .map(([base, changes]) => [
      base,
      ...changes.map(([other, from]) => ({
        ...base,
        ...Object.fromEntries(Object.entries(other).slice(from)),
      })),
    ]);

  test('puts one of any two different records first, and neither of two equal ones', () =>
    forAll(relatives, (records) => {
      for (const a of records) {
        for (const b of records) {
          const differ = JSON.stringify(a) !== JSON.stringify(b);
          expect(Number(isNewer(a, b)) + Number(isNewer(b, a))).toBe(Number(differ));
        }
      }
    }));

  test('is transitive', () =>
    forAll(relatives, (records) => {
      for (const a of records) {
        const older = records.filter((b) => isNewer(a, b));
        const olderStill = records.filter((c) => older.some((b) => isNewer(b, c)));
        expect(olderStill.filter((c) => !isNewer(a, c))).toEqual([]);
      }
    }));

  test('puts a new session after the one that it replaces', () =>
    forAll(record, (latest) => {
      const [beganLater, next] = [watchStart(latest), blankRecord(latest)];
      expect(isNewer(next, latest) || beganLater(next)).toBe(true);
    }));
});
