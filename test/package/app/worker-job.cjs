// Runs the worker as the classic script that it is, and prints the events that it listens for.
const { readFileSync } = require('node:fs');
const { runInNewContext } = require('node:vm');

const scope = { addEventListener: (type) => console.log(type) };
const script = readFileSync(require.resolve('axios-auth-client/worker.js'), 'utf8');
runInNewContext(script, { ...scope, self: scope, TextEncoder });
