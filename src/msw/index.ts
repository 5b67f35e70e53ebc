export { createMockAuthServer } from './server.js';
