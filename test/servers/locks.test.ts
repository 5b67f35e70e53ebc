// The recipes of docs/servers/workers.md, in real processes.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import axios from 'axios';
import { createServerPeers } from 'axios-auth-client/server';
import pg from 'pg';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { postgresPeers } from '../../examples/recipes/servers/locks.js';
import { createJobs, fileStore } from '../../examples/recipes/servers/workers.js';
import { createBackend, gate } from '../support/backend.js';
import { clientFor, times } from '../support/client.js';
import { scratchFolder } from '../support/commands.js';
import {
  needsPgBouncer,
  needsPostgres,
  startPgBouncer,
  startPostgres,
} from '../support/postgres.js';

vi.setConfig({ testTimeout: 180_000 });
const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 20 });

async function startWorker(...args) {
  const env = { ...process.env, TSX_TSCONFIG_PATH: 'examples/tsconfig.json' };
  const script = ['--import', 'tsx', 'test/servers/locks-worker.mjs'];
  const child = spawn(process.execPath, [...script, ...args], { env });
  const closed = once(child, 'close');
  const kill = async () => void (child.kill('SIGKILL'), await closed);
  onTestFinished(kill);
  let log = '';
  child.stderr.on('data', (text) => (log += text));
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const answer = async () => JSON.parse((await lines.next()).value ?? JSON.stringify(log));
  expect(await answer()).toBe('ready');
  return { kill, run: (ids) => (child.stdin.write(`${JSON.stringify(ids)}\n`), answer()) };
}

/** An OAuth server that ends a session whose token is spent twice. It knows workers by client id. */
async function startProvider() {
  const backend = createBackend();
  const provider = {
    backend,
    url: await backend.listen(),
    /** Is awaited before a call is served. */
    before: (() => {}) as (worker: string, refreshToken: string) => unknown,
  };
  backend.on('/token', async ({ body, headers }) => {
    const refreshToken = new URLSearchParams(body).get('refresh_token')!;
    await provider.before(atob(headers.authorization.slice(6)).split(':')[0], refreshToken);
    const reply = await backend.fetch(`${provider.url}/refresh`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ refreshToken }),
    });
    return reply.ok
      ? { body: await reply.json() }
      : { status: 400, body: { error: 'invalid_grant' } };
  });
  return provider;
}

describe('on Postgres', () => {
  needsPostgres();

  /** A table from before the app had this package, with a refresh token in each row. */
  async function startFleet(count, urlsFor = async (url) => [url]) {
    const [postgres, provider] = [await startPostgres(), await startProvider()];
    const db = new pg.Pool({ connectionString: postgres.url }).on('error', () => {});
    onTestFinished(() => db.end());
    const ids = times(count, (index) => `customer ${index}`);
    await db.query(
      'CREATE TABLE customers (id text PRIMARY KEY, refresh_token text, session jsonb)',
    );
    await db.query('INSERT INTO customers SELECT * FROM unnest($1::text[], $2::text[])', [
      ids,
      ids.map((id) => provider.backend.signIn(id).refreshToken),
    ]);
    const oauth = { baseURL: provider.url, tokenUrl: '/token', clientId: 'a', clientSecret: 'key' };
    await createJobs(oauth, db, createServerPeers()).adoptRows();

    const urls = await urlsFor(postgres.url);
    const workers = ['a', 'b'].map((name) => startWorker(name, provider.url, ...urls));
    const [a, b] = await Promise.all(workers);
    const column = async (sql) => (await db.query({ text: sql, rowMode: 'array' })).rows.flat();
    const tally = async () => ({
      refreshes: provider.backend.refreshes,
      reuses: provider.backend.reuses,
      generations: await column("SELECT DISTINCT session->'generation' FROM customers"),
    });
    return { postgres, provider, ids, a, b, column, tally };
  }

  it('two processes refresh 300 customers once each, also when one is killed in its turns', async () => {
    const { provider, ids, a, b, column, tally } = await startFleet(300);
    expect(await column('SELECT DISTINCT refresh_token FROM customers')).toEqual([null]);
    expect(await Promise.all([a.run(ids), b.run(ids)])).toEqual([ids, ids]);
    expect(await tally()).toEqual({ refreshes: 300, reuses: 0, generations: [1] });

    // From its 51st on, A's calls are lost on their way, so it dies with locks that B waits for.
    const [served, stuck] = [[] as string[], gate()];
    provider.before = (worker, token) => {
      if (worker !== 'a') return undefined;
      return served.length < 50 ? served.push(token) : (stuck.open(), gate().opened);
    };
    provider.backend.expire();
    void a.run(ids);
    await stuck.opened;
    const surviving = b.run(ids);
    await eventually(async () => {
      const stored = await column("SELECT session->>'refreshToken' FROM customers");
      expect(served.filter((token) => stored.includes(token))).toEqual([]);
      expect(await column('SELECT 1 FROM pg_locks WHERE NOT granted')).not.toEqual([]);
    });
    await a.kill();
    expect(await surviving).toEqual(ids);
    expect(await tally()).toEqual({ refreshes: 600, reuses: 0, generations: [2] });
    await eventually(async () =>
      expect(await column("SELECT 1 FROM pg_locks WHERE locktype = 'advisory'")).toEqual([]),
    );
  });

  it('a restart during a refresh ends no process, and loses no token', async () => {
    const { postgres, provider, ids, a, b, tally } = await startFleet(1);
    const [arrived, served] = [gate(), gate()];
    provider.before = () => (arrived.open(), served.opened);
    const running = a.run(ids);
    await arrived.opened;
    await postgres.stop();
    served.open();
    expect(await b.run(ids)).toEqual(['ERR_STORE_FAILED']);
    await postgres.start();
    expect(await running).toEqual(ids);
    await eventually(async () => expect((await tally()).generations).toEqual([1]));

    provider.backend.expire();
    expect(await Promise.all([a.run(ids), b.run(ids)])).toEqual([ids, ids]);
    expect(await tally()).toEqual({ refreshes: 2, reuses: 0, generations: [2] });
  });

  describe('behind PgBouncer in transaction mode', () => {
    needsPgBouncer();

    it('two processes refresh 100 customers once each, on fewer connections than locks', async () => {
      const { ids, a, b, tally } = await startFleet(100, async (direct) => {
        const { url, locksUrl } = await startPgBouncer(direct, 5);
        return [url, locksUrl];
      });
      expect(await Promise.all([a.run(ids), b.run(ids)])).toEqual([ids, ids]);
      expect(await tally()).toEqual({ refreshes: 100, reuses: 0, generations: [1] });
    });

    it("limits the wait for a lock, and leaves no limit to the connection's next user", async () => {
      const { locksUrl } = await startPgBouncer((await startPostgres()).url, 1);
      const { peers, locks } = postgresPeers(locksUrl);
      onTestFinished(() => locks.end());
      const limitOn = async (db) => (await db.query('SHOW lock_timeout')).rows[0].lock_timeout;
      let holder, limitInTurn;
      locks.on('acquire', (client) => (holder = client));
      let stored = null;
      const { auth } = clientFor(axios.create(), {
        peers,
        store: { get: () => stored, set: (it) => void (stored = it), clear() {} },
        refresh: async () => ((limitInTurn = await limitOn(holder)), { accessToken: 'next' }),
      });
      await auth.setSession({ accessToken: 'first', refreshToken: crypto.randomUUID() });
      await auth.refresh();
      expect([limitInTurn, await limitOn(locks)]).toEqual(['15s', '0']);
    });
  });
});

it('commands share a file under a lock file, also when one is killed in its turn', async () => {
  const [folder, provider] = [scratchFolder(), await startProvider()];
  const { backend } = provider;
  const path = join(folder, 'Ann.json');
  await clientFor(axios.create(), { store: fileStore(path) }).auth.setSession(
    backend.signIn('Ann'),
  );
  expect(statSync(path).mode & 0o777).toBe(0o600);
  const commands = await Promise.all([...'abc'].map((it) => startWorker(it, provider.url, folder)));
  const runAll = (which) => (backend.expire(), Promise.all(which.map(({ run }) => run(['Ann']))));
  const lockFiles = () => readdirSync(folder).filter((name) => name !== 'Ann.json');

  for (const refreshes of [1, 2, 3]) {
    expect(await runAll(commands)).toEqual([['Ann'], ['Ann'], ['Ann']]);
    expect(backend.refreshes).toBe(refreshes);
  }
  await eventually(() => expect(lockFiles()).toEqual([]));

  const [doomed, ...others] = commands;
  const stuck = gate();
  provider.before = (worker) => worker === 'a' && (stuck.open(), gate().opened);
  void runAll([doomed]);
  await stuck.opened;
  await doomed.kill();
  // The lock goes stale after ten seconds without a touch.
  utimesSync(join(folder, lockFiles()[0]), new Date(0), new Date(0));
  expect(await runAll(others.slice(0, 1))).toEqual([['Ann']]);
  expect({ refreshes: backend.refreshes, reuses: backend.reuses }).toEqual({
    refreshes: 4,
    reuses: 0,
  });
});
