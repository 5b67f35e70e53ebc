import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import express from 'express';
import { createExampleApi, type ExampleApi } from '../api/app.js';
import type { Listening } from '../api/listen.js';
import { bundlePage } from './bundle.js';
import { createStage, type ServerReport } from './stage.js';

export interface Playground extends Listening {
  port: number;
  api: ExampleApi;
  report(): ServerReport;
}

const HOST = '127.0.0.1';

async function listenPreferring(server: Server, port: number): Promise<number> {
  try {
    await once(server.listen(port, HOST), 'listening');
  } catch {
    // Taken or reserved. Port 0 leaves the choice to the system.
    await once(server.listen(0, HOST), 'listening');
  }
  return (server.address() as AddressInfo).port;
}

/** Serves the page and the example API from one loopback origin. */
export async function startPlayground({
  port: wanted = 0,
  accessTokenSeconds = 30,
} = {}): Promise<Playground> {
  const api = createExampleApi({ accessTokenSeconds, refreshesPerMinute: 600 });
  const { router, report } = createStage(api);
  const server = createServer(express().use(router, await bundlePage()));
  const port = await listenPreferring(server, wanted);
  return {
    url: `http://${HOST}:${port}`,
    port,
    api,
    report,
    async close() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}
