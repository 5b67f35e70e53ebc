import fc from 'fast-check';

const numRuns = Number(process.env.RUNS ?? 100);
const seed = Number(process.env.SEED ?? 1);

/** Checks a property, sync or async, over seeded values of one arbitrary. */
export const forAll = (values, holds) =>
  fc.assert(
    fc.asyncProperty(values, async (value) => void (await holds(value))),
    { numRuns, seed },
  );

export const anyText = fc.oneof(fc.string(), fc.string({ unit: 'binary' }));

/** An opaque token that is too long to occur in an error's message by chance. */
export const token = fc.stringMatching(/^[\w.~+/=-]{1,60}$/).map((text) => `secret${text}`);

export const anyValue = fc.anything({
  withBigInt: true,
  withBoxedValues: true,
  withDate: true,
  withMap: true,
  withNullPrototype: true,
  withSet: true,
  withSparseArray: true,
  withTypedArray: true,
});

/** Whole seconds from 2002 to 2200, in epoch milliseconds. */
export const moment = fc.integer({ min: 1_010_000_000, max: 7_258_000_000 }).map((s) => s * 1000);

export const NOW = 1_800_000_000_000;
