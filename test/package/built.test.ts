import { resolve } from 'node:path';
import { build } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { run } from '../support/commands.js';

const root = resolve('.');

describe('the package', { timeout: 600_000 }, () => {
  it('leaves in a bundle only what is imported', async () => {
    const bundle = async (contents) => {
      const options = { bundle: true, minify: true, write: false, external: ['axios'] };
      return (await build({ ...options, format: 'esm', stdin: { contents, resolveDir: root } }))
        .outputFiles[0].text;
    };
    const alone = await bundle("export { createMemoryStore } from 'axios-auth-client';");
    expect(alone).not.toMatch(/ERR_|BroadcastChannel|atob/);
    const main = await bundle(
      "export { createAuthClient, createLocalStorageStore } from 'axios-auth-client';",
    );
    expect(main).toContain('ERR_SESSION_EXPIRED');
    expect(main).not.toMatch(/SameSite|token_type_hint|referrerPolicy/);
  });

  it.each(['react', 'vue'])('brings nothing of the server or of DPoP into a %s app', async (ui) => {
    const contents = `export * from 'axios-auth-client'; export * from 'axios-auth-client/${ui}';`;
    const { metafile, outputFiles } = await build({
      stdin: { contents, resolveDir: root },
      external: ['axios', ui],
      bundle: true,
      metafile: true,
      write: false,
    });
    const ownFiles = Object.keys(metafile.inputs).filter((path) => !path.includes('jwt-decode'));
    expect(ownFiles.sort()).toEqual(['<stdin>', 'dist/index.js', `dist/${ui}.js`]);
    expect(outputFiles[0].text).not.toMatch(/A256GCM|sec-fetch-site|dpop\+jwt|Redis/);
  });

  it('gives its tour', async () => {
    const output = await run(root, 'npm', 'start');
    expect(output).toContain('50 × 401, 1 × refresh');
    expect(output).toContain('0 refresh tokens spent twice');
  });
});
