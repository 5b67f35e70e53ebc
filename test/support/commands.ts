import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';

/** Runs a command as from a user's shell: `npm test` tells its children which project it is in. */
export async function run(cwd, command, ...args) {
  const own = /^npm_(package|lifecycle|config_local_prefix)|^VITEST|^NODE_ENV$/;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !own.test(name)));
  try {
    return (await promisify(execFile)(command, args, { cwd, env })).stdout;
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
