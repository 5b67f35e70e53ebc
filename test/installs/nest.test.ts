import { execFile } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, it } from 'vitest';
import { createBackend } from '../support/backend.js';
import { installExample } from './example-app.js';

const clientOf = ({ headers }) => atob(headers.authorization.replace('Basic ', '')).split(':')[0];

/** One server is both APIs and their provider. A token's user is the client that asked for it. */
async function serve() {
  const backend = createBackend();
  backend.on('/token', (request) => ({
    body: { access_token: backend.signIn(clientOf(request)).accessToken },
  }));
  const url = await backend.listen();
  const env = { TOKEN_URL: `${url}/token` };
  for (const api of ['BILLING', 'SHIPPING']) {
    env[`${api}_URL`] = url;
    env[`${api}_CLIENT_ID`] = api.toLowerCase();
    env[`${api}_CLIENT_SECRET`] = 'secret';
  }
  return { backend, env };
}

describe('examples/nest', () => {
  let app;
  beforeAll(async () => {
    app = await installExample('nest');
    await app.build();
    return app.remove;
  }, 300_000);

  async function runJob(env, folder = 'dist') {
    const options = { cwd: join(app.folder, folder), env };
    const { stdout, stderr } = await promisify(execFile)(process.execPath, ['main.js'], options);
    const { invoices, parcels } = JSON.parse(stdout);
    return { callers: [invoices.user, parcels.user], warnings: stderr };
  }

  it('gives each of two services its own token, and renews only the one that is refused', async () => {
    const { backend, env } = await serve();
    backend.once('/invoices', { status: 401 });
    expect(await runJob(env)).toEqual({ callers: ['billing', 'shipping'], warnings: '' });
    expect(backend.calls('/token').map(clientOf)).toEqual(['billing', 'billing', 'shipping']);
  });

  it("sends one service's token for both with a plain HttpModule, as the manual warns", async () => {
    cpSync(join(app.folder, 'dist'), join(app.folder, 'plain'), { recursive: true });
    for (const file of ['billing.js', 'shipping.js']) {
      const path = join(app.folder, 'plain', file);
      const code = readFileSync(path, 'utf8')
        .replace('.register({ baseURL })', '')
        .replace('createServiceClient(', 'http.axiosRef.defaults.baseURL = baseURL; $&');
      writeFileSync(path, code);
    }
    const { callers, warnings } = await runJob((await serve()).env, 'plain');
    expect(callers[0]).toBe(callers[1]);
    expect(warnings).toContain('HttpModule.register');
  });
});
