import * as client from 'axios-auth-client';
import * as dpop from 'axios-auth-client/dpop';
import * as server from 'axios-auth-client/server';
import serverJob from './server-job.cjs';

export const run = (baseURL) => serverJob(client, server, dpop, baseURL);
