import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { snippet } from '../../scripts/snippets.mjs';
import { FORMATS } from './formats.js';

const read = (path) => readFileSync(path, 'utf8');
const [backends, oauth] = ['docs/browser/backends.md', 'docs/browser/oauth.md'].map(read);

const FILES = [
  'setups',
  'backends/oauth',
  'backends/frameworks',
  'backends/services',
  'backends/envelope',
];
const recipes = FILES.map((name) => `examples/recipes/${name}.ts`).flatMap((path) =>
  [...read(path).matchAll(/#region (\S+)/g)].map(([, region]) => ({ path, region })),
);

/** Its two calls need headers of their own, and throttling must be told from a dead token. */
const LONGER = { cognito: 13 };

const onServers = read('docs/servers/cookie-jar.md');

describe('the manual', () => {
  it.each(recipes)('shows the recipe $region, which is short', ({ path, region }) => {
    expect(backends + oauth + onServers).toContain(`<!-- snippet: ${path}#${region} -->`);
    expect(snippet(path, region).split('\n').length).toBeLessThanOrEqual(LONGER[region] ?? 10);
  });

  it('lists the backends that are tested, and no other', () => {
    const [, list] = backends.split(/## Find your backend|If yours is not listed/);
    const listed = [...list.matchAll(/\[(.+?)\]\(/g)].map(([, name]) => name);
    const tested = FORMATS.map(({ name }) => name.replace(/, .*| with step-up/, ''));
    expect(listed.sort()).toEqual([...new Set(tested)].sort());
  });
});
