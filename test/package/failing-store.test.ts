import { expect, it } from 'vitest';
import { run } from '../support/commands.js';

const SCRIPT = `
  import axios from 'axios';
  import { createAuthClient } from './dist/index.js';

  const fail = () => { throw new Error('The keychain is locked.'); };
  const errors = [];
  const auth = createAuthClient(axios.create(), {
    store: { get: fail, set: fail, clear: fail },
    onError: ({ code }) => errors.push(code),
  });
  await auth.setSession('token');
  await new Promise(setImmediate);
  const timers = process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout');
  console.log(JSON.stringify({ errors, timers }));
`;

it('holds no process open to try a failed store again', async () => {
  const output = await run('.', process.execPath, '--input-type=module', '--eval', SCRIPT);
  expect(JSON.parse(output)).toEqual({ errors: ['ERR_STORE_FAILED'], timers: [] });
});
