import { expect, it } from 'vitest';
import { run } from '../support/commands.js';

it('types the public API as documented', { timeout: 120_000 }, async () => {
  expect(await run('.', 'node_modules/.bin/tsc', '-p', 'test/types')).toBe('');
});
