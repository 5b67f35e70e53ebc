// `npm run playground` starts here. Set PORT to ask for another port.
import { startPlayground } from './server.js';

const wanted = process.env.PORT || '5173';
if (!/^\d+$/.test(wanted) || Number(wanted) > 65_535) {
  console.error(`PORT must be a number from 0 to 65535, not "${wanted}".`);
  process.exit(1);
}

const port = Number(wanted);
const playground = await startPlayground({ port });
if (port && playground.port !== port) console.log(`Port ${port} is not free, so it took another.`);
console.log(`The playground is at ${playground.url} (Ctrl+C stops it).`);
