// better-auth with its jwt() plugin, and an API that takes those JWTs. See ../start.ts for the protocol.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { DatabaseSync } from 'node:sqlite';
import { betterAuth } from 'better-auth';
import { getMigrations } from 'better-auth/db/migration';
import { toNodeHandler } from 'better-auth/node';
import { jwt } from 'better-auth/plugins';

const { PUBLIC_URL, DATA_FOLDER } = process.env;

const realNow = Date.now;
let aheadMs = 0;
Date.now = () => realNow() + aheadMs;
globalThis.Date = new Proxy(Date, {
  construct: (RealDate, args) => new RealDate(...(args.length ? args : [Date.now()])),
});

// The variable would overrule the option.
process.env.BETTER_AUTH_TELEMETRY = 'false';

const secretFile = `${DATA_FOLDER}/secret`;
const isFirstStart = !existsSync(secretFile);
if (isFirstStart) writeFileSync(secretFile, randomBytes(32).toString('hex'));

const options = {
  baseURL: PUBLIC_URL,
  secret: readFileSync(secretFile, 'utf8'),
  database: new DatabaseSync(`${DATA_FOLDER}/db`),
  emailAndPassword: { enabled: true },
  plugins: [jwt({ jwt: { expirationTime: '300s' } })],
  telemetry: { enabled: false },
  rateLimit: { enabled: false },
  // Under a test runner, the default is to skip the check.
  advanced: { disableOriginCheck: false },
};
if (isFirstStart) await (await getMigrations(options)).runMigrations();
const auth = betterAuth(options);
if (isFirstStart) {
  const body = { name: 'user', email: 'user@example.com', password: 'password' };
  await auth.api.signUpEmail({ body });
}
const handleAuth = toNodeHandler(auth);

const server = createServer(async (request, response) => {
  const { pathname, searchParams } = new URL(request.url, PUBLIC_URL);
  if (pathname === '/clock') {
    aheadMs += Number(searchParams.get('seconds')) * 1000;
    return response.writeHead(204).end();
  }
  if (pathname !== '/me') return handleAuth(request, response);
  const token = request.headers.authorization?.replace('Bearer ', '') ?? '';
  const { payload } = await auth.api.verifyJWT({ body: { token } });
  response.writeHead(payload ? 200 : 401, { 'content-type': 'application/json' });
  response.end(JSON.stringify({ sub: payload?.name }));
}).listen(0, '127.0.0.1');
await once(server, 'listening');

console.log(`http://127.0.0.1:${server.address().port}`);
process.stdin.on('end', () => process.exit()).resume();
