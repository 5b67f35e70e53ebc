const client = require('axios-auth-client');
const dpop = require('axios-auth-client/dpop');
const server = require('axios-auth-client/server');

exports.run = (baseURL) => require('./server-job.cjs')(client, server, dpop, baseURL);
