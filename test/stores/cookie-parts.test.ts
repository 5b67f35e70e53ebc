import { createCookieStore } from 'axios-auth-client';
import fc from 'fast-check';
import { beforeEach, describe, expect, it } from 'vitest';
import { joinParts, splitIntoParts } from '../../src/stores/cookie-parts.js';
import { muteConsole } from '../support/client.js';
import { longToken, record } from './contract.js';
import { mapJar } from './places.js';

beforeEach(() => void muteConsole('warn'));

describe('splitting', () => {
  it('leaves a text of up to 3,800 encoded bytes as it is', () => {
    expect(splitIntoParts('a'.repeat(3800))).toEqual(['a'.repeat(3800)]);
  });

  it('starts each part of a longer one with the count and one tag', () => {
    const parts = splitIntoParts(`${'a'.repeat(3800)}${'b'.repeat(3800)}c`);
    const [prefix] = /^3~\w+~/.exec(parts[0])!;
    expect(parts).toEqual(['a'.repeat(3800), 'b'.repeat(3800), 'c'].map((text) => prefix + text));
  });

  it('makes parts that fit a cookie with the longest name, and that join again', () => {
    const piece = fc.string({ unit: 'binary', minLength: 1 });
    fc.assert(
      fc.property(piece, fc.integer({ min: 1, max: 600 }), (piece, count) => {
        const text = JSON.stringify([piece.repeat(count)]);
        const parts = splitIntoParts(text);
        expect(joinParts((index) => parts[index])).toBe(text);
        for (const part of parts) expect(encodeURIComponent(part).length).toBeLessThan(4096 - 204);
      }),
    );
  });

  it('joins ten parts and more', () => {
    const parts = splitIntoParts(longToken(40_000));
    expect([parts.length, joinParts((index) => parts[index])]).toEqual([11, longToken(40_000)]);
  });

  it('does not take a prefix inside a text for its own', () => {
    expect(joinParts(() => '{"token":"2~tag~"}')).toBe('{"token":"2~tag~"}');
  });
});

describe('a long record', () => {
  function written(token) {
    const jar = mapJar();
    createCookieStore({ jar }).set(record(token));
    return jar;
  }

  it('is not read with a part missing', () => {
    const jar = written(longToken(9000));
    jar.cookies.delete('auth.session.2');
    expect(() => createCookieStore({ jar }).get()).toThrow('A part of the session cookie');
  });

  it('is not read with a part of another write', () => {
    const [jar, other] = [written('a'.repeat(9000)), written('b'.repeat(9000))];
    jar.cookies.set('auth.session.1', other.get('auth.session.1')!);
    expect(() => createCookieStore({ jar }).get()).toThrow('A part of the session cookie');
  });

  it('is read whole beside a stale part', () => {
    const jar = written(longToken(5000));
    jar.cookies.set('auth.session.2', written(longToken(9000)).get('auth.session.2')!);
    expect(createCookieStore({ jar }).get()).toEqual(record(longToken(5000)));
  });

  it('leaves no part behind when cleared, though its first part is gone', () => {
    const jar = written(longToken(9000));
    jar.cookies.delete('auth.session');
    createCookieStore({ jar }).clear();
    expect(jar.cookies.size).toBe(0);
  });
});
