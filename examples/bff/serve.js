import { start } from './start.js';

console.log(`Open ${(await start()).appUrl}. Access tokens last 30 seconds.`);
