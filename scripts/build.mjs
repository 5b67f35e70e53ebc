// Builds dist/, and beside it a way into each entry for the resolvers that read no `exports`.
import { execSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const subpaths = Object.keys(exports).filter((path) => !['.', './package.json'].includes(path));

// tsup's builds run side by side, so none of them may empty dist/. And it would take a folder that
// is named `react` for React.
for (const path of ['dist', ...subpaths]) rmSync(path, { recursive: true, force: true });

execSync(['tsup', ...process.argv.slice(2)].join(' '), { stdio: 'inherit' });

for (const path of subpaths) {
  const target = exports[path];
  if (typeof target === 'string') copyFileSync(target, path);
  else {
    const fields = {
      main: `.${target.require.default}`,
      module: `.${target.import.default}`,
      // Metro finds this file before `exports`, and React Native's settings skip `module`.
      'react-native': `.${target.import.default}`,
      types: `.${target.import.types}`,
    };
    mkdirSync(path);
    writeFileSync(`${path}/package.json`, `${JSON.stringify(fields, null, 2)}\n`);
  }
}
