import { attempt } from '../platform/browser.js';
import { fieldsOf, isNumber, isString } from '../platform/guards.js';

/** The values under these names, best name first. Case, `_` and `-` do not count. */
export function valuesNamed(levels: unknown[], names: readonly string[]): unknown[] {
  return levels.flatMap((level) =>
    names.flatMap((name) =>
      Object.entries(fieldsOf(level))
        .filter(([key]) => key.replace(/[\s_-]/g, '').toLowerCase() === name)
        .map(([, value]) => value),
    ),
  );
}

/** The first of those values that `read` can make something of. */
export function firstNamed<T>(
  levels: unknown[],
  names: readonly string[],
  read: (value: unknown) => T | undefined,
): T | undefined {
  return valuesNamed(levels, names)
    .map(read)
    .find((value) => value !== undefined);
}

/** JSON's quotes are dropped, since apps keep their tokens by `JSON.stringify`. */
export function readText(value: unknown): string | undefined {
  const text = isString(value) ? value.trim() : '';
  return (
    ((text[0] === '"' ? attempt(() => JSON.parse(text) as string) : null) ?? text) || undefined
  );
}

/** Reads a number or a numeric string. "3.600" is left unread: half the world means 3600 by it. */
export function readNumber(value: unknown): number | undefined {
  const isNumeric =
    isString(value) && /^\s*(?![1-9]\d{0,2}\.\d{3}\s*$)-?\d+(\.\d+)?\s*$/.test(value);
  const number = isNumeric ? Number(value) : value;
  // Beyond this, arithmetic in milliseconds could overflow.
  return isNumber(number) && Math.abs(number) < 1e13 ? number : undefined;
}

/** Epoch seconds and milliseconds cannot be confused between the years 1973 and 5138. */
export function readEpoch(value: unknown): number | undefined {
  const epoch = readNumber(value);
  return epoch !== undefined && epoch < 1e11 ? epoch * 1000 : epoch;
}

const ISO_DATE =
  /^(\d{4})[-/]?(\d\d)[-/]?(\d\d)[T ](\d\d):?(\d\d):?(\d\d)?(?:[.,](\d+))? ?(?:Z|UTC|GMT|([+-]\d\d):?(\d\d)?(?: UTC)?)$/;
const DATE_IN_WORDS = /[A-Z]{3}.* \d{4},? \d\d?:.*(GMT|UTC|[+-]\d{4})/;

/** A date with no time zone, or with day and month in an unknown order, is not read. */
export function readDate(value: string): number | undefined {
  const text = value.slice(0, 99).trim().toUpperCase();
  const iso = ISO_DATE.exec(text);
  let date = DATE_IN_WORDS.test(text) ? text : '';
  if (iso) {
    // Engines agree only on the strict form.
    const [, year, month, day, hour, minute, second = '00', fraction = '', zone, zoneMinute] = iso;
    const time = `${hour}:${minute}:${second}.${fraction.padEnd(3, '0').slice(0, 3)}`;
    date = `${year}-${month}-${day}T${time}${zone ? `${zone}:${zoneMinute ?? '00'}` : 'Z'}`;
  }
  return Date.parse(date) || undefined;
}

/** Reads a moment as epoch milliseconds. One before 2001 is a duration or a placeholder. */
export function readMoment(value: unknown): number | undefined {
  const moment =
    value instanceof Date
      ? value.getTime()
      : (readEpoch(value) ?? (isString(value) ? readDate(value) : undefined));
  return moment && moment >= 1e12 ? moment : undefined;
}
