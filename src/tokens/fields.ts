import { fieldsOf, isString } from '../platform/guards.js';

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

export function readText(value: unknown): string | undefined {
  return (isString(value) && value.trim()) || undefined;
}
