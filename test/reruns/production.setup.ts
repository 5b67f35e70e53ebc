// On src/ or on the full build, the scenarios would pass and show nothing.
import { createAuthClient } from 'axios-auth-client';
import { expect } from 'vitest';
import * as production from '../../dist/index.production.js';

expect(createAuthClient).toBe(production.createAuthClient);
