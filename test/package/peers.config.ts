// Runs the checkout's tests with React and msw taken from the folder that peers.test.ts installs.
import { join } from 'node:path';
import { mergeConfig } from 'vitest/config';
import base from '../../vitest.config.js';

const importer = join(process.env.PEERS_FOLDER!, 'package.json');

const peersFromFolder = {
  name: 'peers-from-folder',
  enforce: 'pre',
  async resolveId(this: any, id) {
    if (!/^(react|react-dom|msw)(\/|$)/.test(id)) return undefined;
    const found = await this.resolve(id, importer);
    if (!found?.id.includes('auth-client-peers-')) throw new Error(`${id} is not the one to try.`);
    return found;
  },
};

export default mergeConfig(base, { plugins: [peersFromFolder] });
