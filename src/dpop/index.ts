export type { Dpop } from '../types.js';
