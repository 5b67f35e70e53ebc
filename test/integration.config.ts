import { defineConfig } from 'vitest/config';
import base from '../vitest.config.js';
import { INTEGRATION } from './folders.js';

export default defineConfig({ ...base, test: { ...base.test, include: [INTEGRATION] } });
