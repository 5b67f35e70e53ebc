import { readFile, rename, rm, writeFile } from 'node:fs/promises';
import axios, { type AxiosInstance } from 'axios';
import { createAuthClient, oauth2, type Peers, type TokenStore } from 'axios-auth-client';
import type { Pool } from 'pg';

interface Provider {
  baseURL: string;
  tokenUrl: string;
  clientId: string;
  clientSecret: string;
}

export function createJobs(provider: Provider, db: Pool, peers: Peers) {
  const { baseURL, tokenUrl, clientId, clientSecret } = provider;

  // #region client
  function authOf(id: string) {
    const save = async (json: string | null) =>
      void (await db.query('UPDATE customers SET session = $2 WHERE id = $1', [id, json]));
    return createAuthClient(axios.create({ baseURL }), {
      ...oauth2({ tokenUrl, clientId, clientSecret }),
      peers,
      store: {
        get: async () =>
          (await db.query('SELECT session FROM customers WHERE id = $1', [id])).rows[0]?.session,
        set: (session) => save(JSON.stringify(session)),
        clear: () => save(null),
      },
    });
  }
  // #endregion

  // #region job
  async function runJob<T>(customerId: string, work: (api: AxiosInstance) => Promise<T>) {
    const auth = authOf(customerId);
    try {
      return await work(auth.axios);
    } finally {
      auth.dispose();
    }
  }
  // #endregion

  async function adoptRows() {
    // #region adopt
    const { rows } = await db.query(
      'SELECT id, refresh_token FROM customers WHERE session IS NULL AND refresh_token IS NOT NULL',
    );
    for (const { id, refresh_token } of rows) {
      const auth = authOf(id);
      await auth.setSession({ refreshToken: refresh_token });
      auth.dispose();
    }
    await db.query('UPDATE customers SET refresh_token = NULL WHERE session IS NOT NULL');
    // #endregion
  }

  return { authOf, runJob, adoptRows };
}

export function fileStore(path: string) {
  // #region file-store
  const store: TokenStore = {
    get: () =>
      readFile(path, 'utf8').then(JSON.parse, (error) =>
        error.code === 'ENOENT' ? null : Promise.reject(error),
      ),
    async set(session) {
      const draft = `${path}.${crypto.randomUUID()}`;
      await writeFile(draft, JSON.stringify(session), { mode: 0o600 });
      await rename(draft, path); // so that no process reads half a file
    },
    clear: () => rm(path, { force: true }),
  };
  // #endregion
  return store;
}
