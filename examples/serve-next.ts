// Starts the example API, and the Next.js app in front of it.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { createExampleApi } from './api/app.js';
import { listen } from './api/listen.js';

const port = process.env.PORT ?? '3000';
const allowedOrigins = [`http://localhost:${port}`];
const api = await listen(createExampleApi({ accessTokenSeconds: 20, allowedOrigins }).app);

const args = ['node_modules/next/dist/bin/next', 'dev', '--hostname', 'localhost', '--port', port];
const next = spawn(process.execPath, args, {
  cwd: new URL('next', import.meta.url),
  stdio: 'inherit',
  env: {
    ...process.env,
    NEXT_TELEMETRY_DISABLED: '1',
    NEXT_PUBLIC_API_URL: api.url,
    AUTH_SECRET: randomBytes(32).toString('base64url'),
  },
});
process.on('SIGTERM', () => next.kill());
next.on('exit', (code) => process.exit(code));
