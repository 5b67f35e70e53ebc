export type { Peers } from '../types.js';
