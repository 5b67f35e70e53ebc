import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { expect, it, onTestFinished, vi } from 'vitest';
import { listen } from '../../examples/api/listen.js';

vi.setConfig({ testTimeout: 120_000 });

function serve(port) {
  const child = spawn(process.execPath, ['--import', 'tsx', 'examples/playground/serve.ts'], {
    cwd: fileURLToPath(new URL('../..', import.meta.url)),
    env: { ...process.env, PORT: port },
  });
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    child.kill();
    await exited;
  });
  return { child, exited };
}

async function greetingOf({ stdout, stderr }) {
  let printed = '';
  for await (const chunk of stdout) {
    printed += chunk;
    if (printed.includes('Ctrl+C')) return printed;
  }
  throw new Error(`The playground stopped: ${await text(stderr)}`);
}

it('takes another loopback port when its own is taken, and prints the address', async () => {
  const squatter = await listen((_request, response) => response.end('taken'));
  onTestFinished(squatter.close);
  const { port } = new URL(squatter.url);

  const printed = await greetingOf(serve(port).child);

  expect(printed).toContain(`Port ${port} is not free`);
  const [url] = printed.match(/http:\/\/127\.0\.0\.1:\d+/);
  expect(await (await fetch(url)).text()).toContain('<title>axios-auth-client playground');
  expect((await fetch(`${url}/api/public`)).status).toBe(200);
});

it.each(['http', '65536'])('refuses PORT=%s by name', async (port) => {
  const { child, exited } = serve(port);
  expect(await text(child.stderr)).toContain(
    `PORT must be a number from 0 to 65535, not "${port}"`,
  );
  expect(await exited).toEqual([1, null]);
});
