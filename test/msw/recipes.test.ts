// The recipes of docs/browser/testing.md are tests themselves. test/installs runs them all from the tarball.
import { afterAll, beforeAll, beforeEach, expect, test, vi } from 'vitest';

Object.assign(globalThis, { afterAll, beforeAll, beforeEach, expect, test, vi });
await import('../../examples/recipes/testing/session.test.js');
