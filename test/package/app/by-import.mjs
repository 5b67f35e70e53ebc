import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import axios from 'axios';
import * as client from 'axios-auth-client';
import mainJob from './main-job.cjs';

const error = await mainJob(axios, client);
const otherCopy = createRequire(import.meta.url)('axios-auth-client');
assert.ok(otherCopy.isAuthError(error) && !(error instanceof otherCopy.AuthError));
assert.equal(
  typeof otherCopy.createAuthFetch(client.createAuthClient(axios.create(), {})),
  'function',
);
