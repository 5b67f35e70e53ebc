import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const proseOf = (page) => readFileSync(page, 'utf8').replace(/^ *```[^]*?^ *```/gm, '');

const anchorsOf = (page) =>
  [...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

/** A page's relative links that lead to no file, or to no heading in it. */
export function brokenLinks(page) {
  // A path may hold a pair of brackets, as the route groups of Next.js do.
  const links = proseOf(page).match(/(?<=\]\()(?!https?:)(?:[^()\s]|\(\w+\))+/g) ?? [];
  return links.filter((link) => {
    const [path, anchor] = link.split('#');
    const target = path ? join(dirname(page), decodeURI(path)) : page;
    return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));
  });
}
