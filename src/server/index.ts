export { createServiceClient } from '../service.js';
export { createServerPeers } from './peers/index.js';
export { createServerAuth } from './server-auth.js';
export type { Peers } from '../types.js';
