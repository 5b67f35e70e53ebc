// Runs a tool's build or server in the app.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import { listen } from '../../../examples/api/listen.js';
import { shellEnv } from '../../support/commands.js';

export async function serve(handler) {
  const { url, close } = await listen(handler);
  onTestFinished(close);
  return url;
}

/** It ends with the test, and so do the processes that it starts. */
async function startScript(cwd, args) {
  // `next dev` asks the registry for its latest version.
  const registry = await serve((_, response) => response.writeHead(404).end());
  const env = {
    ...shellEnv(),
    NEXT_TELEMETRY_DISABLED: '1',
    NO_COLOR: '1',
    npm_config_registry: registry,
  };
  const child = spawn(process.execPath, args, { cwd, env, detached: true });
  const script = { child, log: '', closed: once(child, 'close') };
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => (script.log += chunk));
  }
  onTestFinished(async () => {
    if (child.exitCode === null) process.kill(-child.pid, 'SIGKILL');
    await script.closed;
  });
  return script;
}

export async function build(cwd, ...args) {
  const script = await startScript(cwd, args);
  const [code] = await script.closed;
  expect(code, script.log).toBe(0);
}

/** Gives the address that a server prints. */
export async function startServer(cwd, ...args) {
  const script = await startScript(cwd, [...args, '--port', '0']);
  return new Promise((resolve, reject) => {
    function look() {
      const url = /(http:\/\/127\.0\.0\.1:\d+)\D/.exec(script.log)?.[1];
      if (url) resolve(url);
    }
    for (const stream of [script.child.stdout, script.child.stderr]) stream.on('data', look);
    script.closed.then(() => reject(new Error(script.log)), reject);
  });
}
