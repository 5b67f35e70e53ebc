// Builds the page in the mode that is given, into a folder of that name.
import { copyFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { promisify } from 'node:util';
import webpack from 'webpack';

const mode = process.argv[2];
const stats = await promisify(webpack)({
  mode,
  entry: './main.js',
  output: { path: resolve(mode) },
});
if (stats.hasErrors()) throw new Error(stats.toString('errors-only'));
copyFileSync('index.html', `${mode}/index.html`);
