import axios from 'axios';
import { createAuthClient, createCookieStore } from 'axios-auth-client';
import fc from 'fast-check';
import { beforeEach, expect, test, vi } from 'vitest';
import { anyText, forAll } from './support.js';

const KEY = 'auth.session';

beforeEach(() => void vi.spyOn(console, 'warn').mockImplementation(() => {}));

/** A page with these cookies, as they go over the wire. It drops one that is too large. */
function pageWith(cookies = new Map()) {
  vi.stubGlobal('document', {
    get cookie() {
      return [...cookies].map((pair) => pair.join('=')).join('; ');
    },
    set cookie(line) {
      const [, name, value] = /^([^=]*)=([^;]*)/.exec(line)!;
      if (/; Max-Age=0/.test(line)) cookies.delete(name);
      else if (name.length + value.length <= 4096) cookies.set(name, value);
    },
  });
  return cookies;
}

/** From a few bytes to several cookies' worth, in any script. */
const session = fc
  .tuple(anyText, fc.oneof(fc.nat(3), fc.nat(4000)))
  .map(([text, length]): any => ({ text: ''.padEnd(length, text) }));

test('the last of any writes reads back whole, and leaves no more cookies than it needs', () =>
  forAll(fc.array(session, { minLength: 1, maxLength: 3 }), (sessions) => {
    const alone = pageWith();
    createCookieStore().set(sessions.at(-1));

    const cookies = pageWith();
    for (const each of sessions) createCookieStore().set(each);
    expect(createCookieStore().get()).toEqual(sessions.at(-1));
    expect([...cookies.keys()].sort()).toEqual([...alone.keys()].sort());
  }));

test("clear() removes every part, and none of the site's other cookies", () =>
  forAll(session, (written) => {
    const others = [`${KEY}x`, `x${KEY}`, `${KEY}.x`].map((name) => [name, '1'] as const);
    const cookies = pageWith(new Map(others));
    createCookieStore().set(written);
    createCookieStore().clear();
    expect([...cookies]).toEqual(others);
  }));

test('the parts of two writes are never joined into a session', () =>
  forAll(fc.tuple(fc.integer({ min: 4000, max: 12_000 }), fc.nat()), ([length, pick]) => {
    const cookies = pageWith();
    createCookieStore().set({ text: 'a'.repeat(length) } as any);
    const [name, oldPart] = [...cookies][pick % cookies.size];
    createCookieStore().set({ text: 'b'.repeat(length) } as any);
    cookies.set(name, oldPart);
    expect(() => createCookieStore().get()).toThrow(/missing/);
  }));

test('any cookies under its names give a signed-out client, whose login replaces them', () => {
  const name = fc.constantFrom(KEY, `${KEY}.1`, `${KEY}.2`);
  const value = fc
    .tuple(fc.constantFrom('', '0~a~', '2~a~', '99999999999~a~', '%', '%7B'), fc.string())
    .map((parts) => parts.join('').replace(/[; ]/g, ''));
  const api = axios.create();
  return forAll(fc.array(fc.tuple(name, value)), async (pairs) => {
    pageWith(new Map(pairs));
    const codes: string[] = [];
    const onError = ({ code }) => codes.push(code);
    const auth = createAuthClient(api, { store: createCookieStore(), onError });
    const { status } = await auth.restore();
    await auth.setSession('token');
    auth.dispose();

    expect(status).toBe('anonymous');
    expect([[], ['ERR_STORE_FAILED']]).toContainEqual(codes);
    expect(createCookieStore().get()).toMatchObject({ accessToken: 'token' });
  });
});
