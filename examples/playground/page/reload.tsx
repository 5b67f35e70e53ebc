import axios from 'axios';
import { useState } from 'react';
import { flushSync } from 'react-dom';
import type { ServerReport } from '../stage.js';
import type { Client } from './client.js';
import { addressOf, usesWorkerInAddress } from './stores.js';
import { showTimeline, withTimeline } from './timeline.js';
import type { Server } from './use-server.js';

const RELOADED = 'playground.reloaded';
const POLL_MS = 50;

const rotations = async (): Promise<number> =>
  (await axios.get<ServerReport>('/stage')).data.rotations;

/** Starts a slow refresh, and reloads once the server has spent its token. */
async function reloadDuringRefresh(client: Client, server: Server): Promise<void> {
  if (!(await server.pull('expire')) || !(await server.pull('slow-refresh'))) return;
  const before = await rotations();
  let isOver = false;
  void client.refresh().then(() => (isOver = true));
  while (!isOver && (await rotations()) === before) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
  sessionStorage.setItem(RELOADED, '1');
  location.reload();
}

/** The next page asks for its data, as an app's would. */
export function resumeAfterReload(client: Client): void {
  if (!sessionStorage.getItem(RELOADED)) return;
  sessionStorage.removeItem(RELOADED);
  flushSync(client.burst);
  showTimeline();
}

function outlookOf({ store }: Client, usesWorker: boolean, refreshIsDown?: boolean): string {
  if (store === 'memory')
    return 'The memory store outlives no reload. Pick another to stay signed in.';
  if (refreshIsDown)
    return 'The refresh route is down, so no token is spent, and the session stays.';
  return usesWorker
    ? 'The server spends the token, but the worker keeps its reply for the next page.'
    : 'The reply is lost with the page, and the spent token signs you out.';
}

export function Reload({
  client,
  server,
  isSignedIn,
}: {
  client: Client;
  server: Server;
  isSignedIn: boolean;
}) {
  const [usesWorker, setUsesWorker] = useState(usesWorkerInAddress);

  function pick(usesWorker: boolean): void {
    client.setUsesWorker(usesWorker);
    history.replaceState(null, '', addressOf(client.store, usesWorker));
    setUsesWorker(usesWorker);
  }

  return (
    <section className="card reload" aria-label="Reload">
      <div className="buttons">
        <button
          aria-disabled={!isSignedIn}
          onClick={isSignedIn ? withTimeline(() => reloadDuringRefresh(client, server)) : undefined}
        >
          Reload during a refresh
        </button>
        <label>
          <input type="checkbox" checked={usesWorker} onChange={() => pick(!usesWorker)} />
          Refresh through the service worker
        </label>
      </div>
      <p className="hint">{outlookOf(client, usesWorker, server.report?.refreshIsDown)}</p>
    </section>
  );
}
