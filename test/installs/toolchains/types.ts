import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { run } from '../../support/commands.js';

export function describeTypes(app) {
  describe('the types of every entry', { timeout: 180_000 }, () => {
    it.each([
      ['oldest', 'node', 'esnext', ['ts']],
      ['oldest', 'node16', 'node16', ['mts', 'cts']],
      ['newest', 'bundler', 'esnext', ['ts']],
      ['newest', 'nodenext', 'nodenext', ['mts', 'cts']],
    ])('compile in the %s TypeScript, resolved as %s', async (age, resolution, module, kinds) => {
      const files = kinds.flatMap((kind) =>
        ['test/package/app/typed.ts', join(app, 'entries.ts')].map((source, index) => {
          copyFileSync(source, join(app, `uses-${index}.${kind}`));
          return `uses-${index}.${kind}`;
        }),
      );
      const compile = (...flags) =>
        run(
          app,
          process.execPath,
          `node_modules/typescript-${age}/bin/tsc`,
          ...[
            '--strict',
            '--noEmit',
            '--target',
            'es2021',
            '--types',
            'react',
            '--pretty',
            'false',
          ],
          ...['--module', module, '--moduleResolution', resolution, ...flags, ...files],
        );

      expect(await compile('--skipLibCheck')).toBe('');
      // Without that flag our own declarations are checked too. Vue's and Node's need a later compiler.
      const errors = await compile().catch(({ cause }) => cause.stdout);
      expect(errors).not.toMatch(/^node_modules\/axios-auth-client\//m);
    });
  });
}
