export { createServerPeers } from './peers/index.js';
export type { Peers } from '../types.js';
