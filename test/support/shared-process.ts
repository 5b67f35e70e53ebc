// Set-up for test files that share a process.
import { afterAll, beforeAll, vi } from 'vitest';

// vitest itself removes stubs only before each test.
afterAll(() => void vi.unstubAllGlobals());

// Stryker would send the coverage of all earlier files along with each, and run out of memory.
beforeAll(() => {
  const coverage = globalThis.__stryker__?.mutantCoverage;
  if (coverage) coverage.perTest = {};
});
