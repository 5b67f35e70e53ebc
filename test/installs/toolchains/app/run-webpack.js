// `build` and `build-4` write a production build to the folder that follows. `serve` is the dev server.
import { copyFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { promisify } from 'node:util';

const [command, folder] = process.argv.slice(2);
const { default: webpack } = await import(command === 'build-4' ? 'webpack-4' : 'webpack');
const entry = './main.js';

/** webpack 4 cannot parse `?.`, which we and these packages use. */
const transpile = {
  test: /\.m?js$/,
  exclude: /node_modules.(?!axios|jose|cookie|@vue)/,
  loader: 'babel-loader',
  options: { presets: [['@babel/preset-env', { targets: 'chrome 70', modules: false }]] },
};

if (command === 'serve') {
  const { default: DevServer } = await import('webpack-dev-server');
  const options = { host: '127.0.0.1', port: 0, static: { directory: '.', watch: false } };
  await new DevServer(options, webpack({ mode: 'development', entry })).start();
} else {
  const stats = await promisify(webpack)({
    mode: 'production',
    entry,
    output: { path: resolve(folder) },
    module: { rules: command === 'build-4' ? [transpile] : [] },
  });
  if (stats.hasErrors()) throw new Error(stats.toString('errors-only'));
  copyFileSync('index.html', `${folder}/index.html`);
}
