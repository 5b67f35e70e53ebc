import { sealData, unsealData } from 'iron-session';
import { EncryptJWT, jwtDecrypt } from 'jose';
import { median } from './median.mjs';
import { createSite, SECRET, SITE } from './site.mjs';

/** The CPU time of `handle` with a good token, beside that of only opening a cookie with as much in it. */
export async function handle() {
  const [ROUNDS, WARM_UP, REQUESTS] = [40, 10, 200];
  const calls = { get: 0, set: 0 };
  const entries = new Map();
  const sessions = {
    get: (key) => (calls.get++, entries.get(key)),
    set: (key, value) => (calls.set++, entries.set(key, value)),
    delete: (key) => entries.delete(key),
  };
  const [sealed, stored] = [createSite(), createSite({ sessions })];
  const newer = Array.from({ length: 9 }, (_, index) => `${index} ${SECRET}`);
  const response = new Response();

  async function handling(site, from = site) {
    const request = new Request(SITE, { headers: { cookie: await from.login(3600) } });
    return () =>
      site.handle(request, (auth) => {
        if (auth.getState().status !== 'authenticated') throw new Error('The cookie did not open.');
        return response;
      });
  }

  const session = { ...sealed.issue(3600), padding: 'x'.repeat(150) };
  const iron = await sealData(session, { password: SECRET });
  const key = await crypto.subtle.generateKey({ name: 'AES-GCM', length: 256 }, false, [
    'encrypt',
    'decrypt',
  ]);
  const jwe = await new EncryptJWT({ session })
    .setProtectedHeader({ alg: 'dir', enc: 'A256GCM' })
    .encrypt(key);
  const ways = Object.entries({
    "iron-session's unsealData": () => unsealData(iron, { password: SECRET }),
    'jwtDecrypt alone': () => jwtDecrypt(jwe, key),
    'a sealed cookie': await handling(sealed),
    'its tenth secret': await handling(createSite({ secret: [...newer, SECRET] }), sealed),
    'sessions in a Map': await handling(stored),
  }).map(([name, run]) => ({ name, run, times: [] }));

  for (let round = 0; round < WARM_UP + ROUNDS; round++) {
    if (round === WARM_UP) Object.assign(calls, { get: 0, set: 0 });
    for (const { run, times } of ways) {
      const before = process.cpuUsage();
      for (let count = 0; count < REQUESTS; count++) await run();
      const { user, system } = process.cpuUsage(before);
      if (round >= WARM_UP) times.push((user + system) / REQUESTS);
    }
  }
  const rowOf = ({ times }) => ({
    'CPU, µs': Math.round(median(times)),
    'over unsealData': +(median(times) / median(ways[0].times)).toFixed(2),
  });
  const rows = Object.fromEntries(ways.map((way) => [way.name, rowOf(way)]));
  Object.assign(rows['sessions in a Map'], {
    reads: calls.get / ROUNDS / REQUESTS,
    writes: calls.set,
  });
  return rows;
}
