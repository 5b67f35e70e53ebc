import { contenders } from './contenders.mjs';
import { createServer } from './server.mjs';

/** Every URL is new. One in 200 is always refused, and the token expires every 200 requests. */
export async function heap() {
  const server = createServer();
  const api = await contenders['axios-auth-client'](server);
  const rows = {};
  for (let count = 1; count <= 100_000; count++) {
    if (count % 200 === 0) server.expire();
    await api.get(count % 200 === 100 ? `/refused/${count}` : `/items/${count}`).catch((error) => {
      if (error.response?.status !== 401) throw error;
    });
    if (count % 20_000 === 0) {
      globalThis.gc();
      const kilobytes = Math.round(process.memoryUsage().heapUsed / 1024);
      rows[`${count} requests`] = { refreshes: server.counts.refreshes, 'heap, KB': kilobytes };
    }
  }
  return rows;
}
