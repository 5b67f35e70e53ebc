import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { pages, withSnippets } from '../../scripts/snippets.mjs';
import { brokenLinks } from './links.js';

describe.each(pages())('%s', (page: string) => {
  it('shows the code that is tested (mend with `npm run docs`)', () => {
    expect(readFileSync(page, 'utf8')).toBe(withSnippets(page));
  });

  it('has no broken link', () => {
    expect(brokenLinks(page)).toEqual([]);
  });
});
