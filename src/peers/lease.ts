import { randomId } from '../platform/browser.js';
import { noop, sleep, within } from '../platform/tasks.js';
import type { Unlock } from './web-lock.js';

interface LeaseRow {
  name: string;
  owner: string;
  renewedAt: number;
}

const TABLE = 'leases';
const LEASE_MS = 5000;
const RENEW_MS = 1000;
const POLL_MS = 100;

function openDatabase(): Promise<IDBDatabase> {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open('axios-auth-client');
    request.onupgradeneeded = () => request.result.createObjectStore(TABLE, { keyPath: 'name' });
    request.onsuccess = () => resolve(request.result);
    request.onerror = reject;
  });
}

/** Writes the lease unless another tab has a live one. A transaction sees every earlier one. */
function claim(database: IDBDatabase, lease: LeaseRow): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const transaction = database.transaction(TABLE, 'readwrite');
    const table = transaction.objectStore(TABLE);
    const request = table.getAll() as IDBRequest<LeaseRow[]>;
    let won = true;
    request.onsuccess = () => {
      for (const { name, owner, renewedAt } of request.result) {
        if (Math.abs(Date.now() - renewedAt) > LEASE_MS) table.delete(name);
        else if (name === lease.name && owner !== lease.owner) won = false;
      }
      if (won) table.put(lease);
    };
    transaction.oncomplete = () => resolve(won);
    transaction.onabort = reject;
  });
}

/**
 * Stands in for a Web Lock where there are none, as on plain HTTP. The holder keeps renewing its
 * lease, so that of a closed or frozen tab lapses. Without IndexedDB, or with one that does not
 * open within `patienceMs`, there is no lock at all.
 */
export async function takeLease(
  name: string,
  signal: AbortSignal,
  patienceMs: number,
): Promise<Unlock> {
  try {
    const opening = openDatabase();
    if (!(await within(patienceMs, opening))) return noop;
    const database = await opening;
    const owner = randomId();
    const renew = (renewedAt = Date.now()): Promise<boolean> =>
      claim(database, { name, owner, renewedAt });
    while (!signal.aborted && !(await renew())) await sleep(POLL_MS, signal);

    const timer = setInterval(() => void renew().catch(noop), RENEW_MS);
    return () => {
      clearInterval(timer);
      renew(0).catch(noop);
      database.close();
    };
  } catch {
    return noop;
  }
}
