import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

/** Runs a script of this folder as a process of its own, until the test ends. */
export async function startReplica(name, ...args) {
  const script = fileURLToPath(new URL(name, import.meta.url));
  const child = spawn(process.execPath, [script, ...args], { stdio: ['pipe', 'pipe', 'inherit'] });
  const closed = once(child, 'close');
  const kill = async () => void (child.kill('SIGKILL'), await closed);
  onTestFinished(kill);
  const [url] = await Promise.race([once(createInterface(child.stdout), 'line'), closed]);
  if (typeof url !== 'string') throw new Error('The replica did not start. Is the package built?');

  async function visit(cookie, path = '/me') {
    const response = await fetch(url + path, { headers: { cookie } });
    const set = response.headers.getSetCookie().at(-1)?.split(';')[0];
    return { ...(await response.json()), cookie: set ?? cookie };
  }
  return { visit, kill };
}
