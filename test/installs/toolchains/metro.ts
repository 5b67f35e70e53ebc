import { existsSync, readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, relative } from 'node:path';
import { build } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { run } from '../../support/commands.js';

const SCRIPT = `
  import axios from 'axios';
  import { createAuthClient } from 'axios-auth-client';
  import { useAuth } from 'axios-auth-client/react';
  import { createElement } from 'react';
  import { renderToString } from 'react-dom/server';

  const auth = createAuthClient(axios.create(), {});
  const before = renderToString(createElement(() => useAuth(auth).status));
  auth.setSession('token').then(() => console.log(before, auth.getState().status));
`;

const getPackage = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : null);

function fileSystemLookup(realPath) {
  const stats = existsSync(realPath) && statSync(realPath);
  return stats ? { exists: true, type: stats.isFile() ? 'f' : 'd', realPath } : { exists: false };
}

function getPackageForModule(path) {
  for (let root = path; !['', 'node_modules'].includes(basename(root)); root = dirname(root)) {
    const packageJson = getPackage(join(root, 'package.json'));
    if (packageJson)
      return { packageJson, rootPath: root, packageRelativePath: relative(root, path) };
  }
  return null;
}

/** What Metro hands its resolver, with React Native's and Expo's defaults. */
const contextFor = (platform) => ({
  getPackage,
  getPackageForModule,
  fileSystemLookup,
  doesFileExist: (path) => fileSystemLookup(path).type === 'f',
  assetExts: new Set(),
  sourceExts: ['js', 'jsx', 'json', 'ts', 'tsx'],
  mainFields:
    platform === 'web' ? ['browser', 'module', 'main'] : ['react-native', 'browser', 'main'],
  nodeModulesPaths: [],
  preferNativePlatform: platform !== 'web',
  unstable_conditionNames: [],
  unstable_conditionsByPlatform: { ios: ['react-native'], web: ['browser'] },
});

/** Metro says which file each import means, and esbuild joins those files. */
export function describeMetro(app) {
  describe("the main and React entries, by Metro's resolver", () => {
    it.each([
      ['ios', true, 'js'],
      ['web', true, 'js'],
      ['ios', false, 'cjs'],
      ['web', false, 'js'],
    ])('load for %s, with exports read: %s', async (platform, readsExports, extension) => {
      const require = createRequire(join(app, 'package.json'));
      const { resolve } = require('metro-resolver');
      const { default: withDefaults } = require('metro-resolver/private/createDefaultContext');
      const warnings = [];
      function byMetro({ path, resolveDir, kind }) {
        if (/^(axios|react(-dom.*)?)$/.test(path)) return { external: true };
        const context = withDefaults({
          ...contextFor(platform),
          originModulePath: join(resolveDir, 'importer.js'),
          isESMImport: kind === 'import-statement',
          unstable_enablePackageExports: readsExports,
          unstable_logWarning: (warning) => warnings.push(warning),
        });
        return { path: resolve(context, path, platform).filePath };
      }

      const { metafile } = await build({
        stdin: { contents: SCRIPT, resolveDir: app },
        plugins: [{ name: 'metro', setup: (build) => build.onResolve({ filter: /./ }, byMetro) }],
        outfile: join(app, 'out/metro.cjs'),
        format: 'cjs',
        bundle: true,
        metafile: true,
      });
      const own = Object.keys(metafile.inputs).filter((path) => path.includes('/dist/'));
      expect(own.map((path) => basename(path))).toEqual([`index.${extension}`, 'react.js']);
      expect(warnings).toEqual([]);
      expect(await run(app, process.execPath, 'out/metro.cjs')).toBe('loading authenticated\n');
    });
  });
}
