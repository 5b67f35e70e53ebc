import { afterAll, vi } from 'vitest';

// For files that share a process: vitest itself removes stubs only before each test.
afterAll(() => void vi.unstubAllGlobals());
