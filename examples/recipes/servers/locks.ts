import { join } from 'node:path';
import { createServerPeers } from 'axios-auth-client/server';
import pg from 'pg';
import lockfile from 'proper-lockfile';

export function postgresPeers(connectionString: string) {
  // #region postgres
  const locks = new pg.Pool({ connectionString }); // for locks alone
  locks.on('error', console.error).on('connect', (client) => client.on('error', console.error));

  const peers = createServerPeers({
    async lock(name, run) {
      const client = await locks.connect();
      try {
        await client.query("BEGIN; SET LOCAL lock_timeout = '15s'");
        await client.query('SELECT pg_advisory_xact_lock(hashtextextended($1, 0))', [name]);
        await run();
      } finally {
        await client.query('ROLLBACK').finally(() => client.release()); // which unlocks
      }
    },
  });
  // #endregion
  return { peers, locks };
}

export function filePeers(folder: string) {
  // #region file
  const peers = createServerPeers({
    async lock(name, run) {
      const release = await lockfile.lock(join(folder, name), {
        realpath: false, // there is no file of that name
        retries: { retries: 150, minTimeout: 100, factor: 1 },
        onCompromised: console.error, // the default ends the process
      });
      await run().finally(release);
    },
  });
  // #endregion
  return peers;
}
