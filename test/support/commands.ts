import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';

/** The environment of a user's shell: `npm test` tells its children which project it is in. */
export function shellEnv() {
  const own = /^npm_(package|lifecycle|config_local_prefix)|^VITEST|^NODE_ENV$/;
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !own.test(name)));
}

/** Runs a command as from a user's shell. */
export async function run(cwd, command, ...args) {
  try {
    return (await promisify(execFile)(command, args, { cwd, env: shellEnv() })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}

/** An empty folder outside the checkout, until the test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'axios-auth-client-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
