import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { retryAfterMs } from '../../src/endpoints/failure.js';
import { readDate, readMoment, readNumber } from '../../src/tokens/fields.js';
import { anyText, anyValue, forAll, moment } from './support.js';

const FIVE_MINUTES = 300_000;

const httpDate = (ms) => new Date(ms).toUTCString();
const two = (number) => String(number).padStart(2, '0');

/** A real date with a stretch of it replaced, which gets further into a parser than noise does. */
const damagedDate = fc
  .tuple(moment, fc.boolean(), fc.nat(30), fc.nat(4), fc.stringMatching(/^[\d:+ TZ.-]{0,4}$/))
  .map(([ms, isIso, at, length, insert]) => {
    const text = isIso ? new Date(ms).toISOString() : httpDate(ms);
    return text.slice(0, at) + insert + text.slice(at + length);
  });
const anyHeader = fc.oneof(anyText, damagedDate, fc.double().map(String), fc.bigInt().map(String));

describe('Retry-After', () => {
  const wait = (value, date?) =>
    retryAfterMs({ get: (name) => ({ 'retry-after': value, date })[name] ?? null });

  test('gives from no wait to five minutes, whatever it and Date hold', () =>
    forAll(fc.tuple(anyHeader, fc.option(anyHeader)), ([value, date]) => {
      expect(wait(value, date)).toBeGreaterThanOrEqual(0);
      expect(wait(value, date)).toBeLessThanOrEqual(FIVE_MINUTES);
    }));

  test('reads seconds back', () =>
    forAll(fc.nat(600), (seconds) => {
      expect(wait(String(seconds))).toBe(Math.min(seconds * 1000, FIVE_MINUTES));
    }));

  test("reads a date against the server's clock, however far that is from the device's", () =>
    forAll(fc.tuple(moment, fc.integer({ min: -300, max: 300 })), ([now, seconds]) => {
      expect(wait(httpDate(now + seconds * 1000), httpDate(now))).toBe(Math.max(seconds * 1000, 0));
    }));
});

describe('numbers and dates', () => {
  test('any value gives a finite number or nothing', () =>
    forAll(fc.oneof(anyValue, anyHeader), (value) => {
      expect(Number.isFinite(readNumber(value) ?? 0)).toBe(true);
      expect(Number.isFinite(readMoment(value) ?? 0)).toBe(true);
    }));

  test('ISO 8601 reads back in any time zone, with or without separators', () =>
    forAll(
      fc.tuple(moment, fc.nat(999), fc.integer({ min: -48, max: 56 }), fc.boolean()),
      ([second, ms, quarters, isCompact]) => {
        const minutes = Math.abs(quarters * 15);
        const local = new Date(second + ms + quarters * 900_000).toISOString().slice(0, -1);
        const zone = [two(Math.floor(minutes / 60)), two(minutes % 60)].join(isCompact ? '' : ':');
        const text = isCompact ? local.replace(/[-:]/g, '') : local;
        expect(readDate(`${text}${quarters < 0 ? '-' : '+'}${zone}`)).toBe(second + ms);
      },
    ));

  test('an HTTP date reads back', () =>
    forAll(moment, (ms) => expect(readDate(httpDate(ms))).toBe(ms)));

  test('a date with no time zone is not guessed at', () =>
    forAll(moment, (ms) => {
      expect(readDate(new Date(ms).toISOString().slice(0, -1))).toBeUndefined();
      expect(readDate(httpDate(ms).slice(0, -4))).toBeUndefined();
    }));
});
