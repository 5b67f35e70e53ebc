// Starts the provider, the API and the app, each on a port of its own on loopback.
import { randomBytes } from 'node:crypto';
import { getRequestListener } from '@hono/node-server';
import Keyv from 'keyv';
import { listen } from '../api/listen.js';
import { createApi } from './api.js';
import { createApp } from './app.js';
import { createProvider } from './provider.js';

const listenerOf = ({ fetch }) => getRequestListener(fetch, { overrideGlobalObjects: false });

export async function start({ accessTokenSeconds = 30, timeout } = {}) {
  const listeners = {};
  const serve = (name) => listen((request, response) => listeners[name](request, response));
  const servers = await Promise.all(['provider', 'api', 'app'].map(serve));
  const [issuer, apiUrl, appUrl] = servers.map(({ url }) => url);
  const [clientSecret, secret] = [randomBytes(32).toString('hex'), randomBytes(32).toString('hex')];

  const client = { client_id: 'bff', client_secret: clientSecret };
  listeners.provider = await createProvider({ issuer, appUrl, client, accessTokenSeconds });
  listeners.api = listenerOf(createApi(issuer));
  // In memory, so a restart signs everybody out. Give Keyv a Redis or a database to keep them.
  const sessions = new Keyv();
  const settings = { appUrl, apiUrl, issuer, clientId: 'bff', clientSecret, secret, timeout };
  listeners.app = listenerOf(await createApp({ ...settings, sessions }));
  return { appUrl, listeners, close: () => Promise.all(servers.map(({ close }) => close())) };
}
