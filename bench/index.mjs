// `npm run bench` runs every measure, and `npm run bench -- overhead size` the named ones.
import { cpus } from 'node:os';
import { forward } from './forward.mjs';
import { handle } from './handle.mjs';
import { heap } from './heap.mjs';
import { pace } from './pace.mjs';
import { race } from './race.mjs';
import { replicas } from './servers.mjs';
import { size, sizeProfile } from './size.mjs';
import { burst, expiry, overhead } from './speed.mjs';

const measures = {
  expiry,
  pace,
  overhead,
  burst,
  heap,
  handle,
  forward,
  replicas,
  race,
  size,
  sizeProfile,
};
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(measures);

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
for (const name of chosen) {
  if (!measures[name])
    throw new Error(`No measure "${name}". Try: ${Object.keys(measures).join(', ')}.`);
  console.log(`\n${name}`);
  console.table(await measures[name]());
}
