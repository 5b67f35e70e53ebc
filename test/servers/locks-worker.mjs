// One worker, on the recipes. For each line of input it runs a job for each of those customers.
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import axios from 'axios';
import { createAuthClient, oauth2 } from 'axios-auth-client';
import pg from 'pg';
import { filePeers, postgresPeers } from '../../examples/recipes/servers/locks.ts';
import { createJobs, fileStore } from '../../examples/recipes/servers/workers.ts';

const [clientId, baseURL, place, locksUrl = place] = process.argv.slice(2);
const tokenUrl = `${baseURL}/token`;

function onPostgres() {
  const db = new pg.Pool({ connectionString: place }).on('error', () => {});
  const provider = { baseURL, tokenUrl, clientId, clientSecret: 'key' };
  return createJobs(provider, db, postgresPeers(locksUrl).peers).runJob;
}

function onFiles() {
  const [peers, calls] = [filePeers(place), oauth2({ tokenUrl, clientId, clientSecret: 'key' })];
  return (id, work) => {
    const store = fileStore(join(place, `${id}.json`));
    return work(createAuthClient(axios.create({ baseURL }), { ...calls, peers, store }).axios);
  };
}

const runJob = place.startsWith('postgres:') ? onPostgres() : onFiles();
const whoIs = (id) =>
  runJob(id, (api) => api.get('/me')).then(
    ({ data }) => data.user,
    ({ code }) => code,
  );

console.log('"ready"');
for await (const line of createInterface(process.stdin)) {
  const ids = JSON.parse(line);
  const [queue, users] = [ids.entries(), []];
  // More at once than a pool has connections.
  const lanes = Array.from({ length: 30 }, async () => {
    for (const [index, id] of queue) users[index] = await whoIs(id);
  });
  await Promise.all(lanes);
  console.log(JSON.stringify(users));
}
process.exit();
