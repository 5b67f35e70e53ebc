import { spawnSync } from 'node:child_process';
import { it } from 'vitest';
import { leaveOut } from '../support/left-out.js';

// Debian's packages are seen only by Debian's own Python.
export const python = process.env.PYTHON || '/usr/bin/python3';

/** If Python lacks the module, this defines one test that says how to get it. */
export function isLeftOut(module, debianPackage) {
  if (spawnSync(python, ['-c', `import ${module}`]).status === 0) return false;
  const howToGet = `Install it (on Debian: apt-get install ${debianPackage}), or set PYTHON.`;
  it('runs', ({ skip }) => leaveOut(skip, `${module} was not found by ${python}. ${howToGet}`));
  return true;
}
