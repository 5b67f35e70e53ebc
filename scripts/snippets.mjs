// Keeps the code in the docs the very code that is tested. A page says
//
//   <!-- snippet: examples/recipes/some.ts#name -->
//
// above a code block, and the block is filled from between `// #region name` and `// #endregion`
// in that file, or from the whole file if no name is given. `npm run docs` rewrites the pages.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = new URL('..', import.meta.url);
const read = (path) => readFileSync(new URL(path, root), 'utf8');

export function snippet(path, region) {
  const lines = read(path).trimEnd().split('\n');
  if (!region) return lines.join('\n');
  const start = lines.findIndex((line) => line.trim() === `// #region ${region}`);
  const end = lines.findIndex((line, index) => index > start && line.trim() === '// #endregion');
  if (start < 0 || end < 0) throw new Error(`${path} has no region "${region}".`);
  const indent = lines[start].search(/\S/);
  return lines
    .slice(start + 1, end)
    .map((line) => line.slice(indent))
    .join('\n');
}

export function pages() {
  const docs = readdirSync(new URL('docs', root), { recursive: true }).map((it) => `docs/${it}`);
  return ['README.md', ...docs.filter((path) => path.endsWith('.md'))];
}

export function withSnippets(page) {
  return read(page).replace(
    /(<!-- snippet: ([^#\s]+)(?:#(\S+))? -->\s+```\w*\n)[^]*?^```/gm,
    (_, head, path, region) => `${head}${snippet(path, region)}\n\`\`\``,
  );
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const chosen = process.argv.length > 2 ? process.argv.slice(2) : pages();
  for (const page of chosen) writeFileSync(new URL(page, root), withSnippets(page));
}
