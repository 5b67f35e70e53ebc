// What must be true at the server and in the store once all faults are over.
import { MAX_LAG_MS, MAX_STORE_MS } from './assumptions.js';
import { SESSION_KEY } from './storage.js';

const NEWS_MS = MAX_LAG_MS + MAX_STORE_MS;

/** Whether another login took this one's place before its logout could be carried out. */
function wasReplaced({ setup, actions }, { owner, tab, startedAt }) {
  return actions.some(({ login, at, tab: other }) => {
    if (!login || login === owner) return false;
    if (setup.httpOnly) return login.order > owner.order || Math.abs(at - startedAt) <= NEWS_MS;
    return other !== tab && Math.abs(at - startedAt) <= NEWS_MS;
  });
}

/** Whether the network, the server or a disposed client kept a logout's calls from their work. */
function wasHindered({ network, server }, { owner, startedAt }) {
  return network.calls.some((call) => {
    if (call.isRequest || call.kind === 'files' || call.endedAt < startedAt - NEWS_MS) return false;
    if (call.kind === 'revoke' && call.tab.gone && call.tab.build === '4f0ecfa') return true;
    if (server.loginOf(call.token) !== owner) return false;
    const expiredMeanwhile = server.expiries.some((at) => at >= startedAt && at <= call.endedAt);
    return call.fate !== 'fine' || call.tab.gone || call.reply.isVague || expiredMeanwhile;
  });
}

/** A logout ends its login at the server, also where that wants a good access token. */
export function checkLoggedOutAtServer(world) {
  for (const task of world.tasks) {
    if (task.what !== 'logout' || !task.owner?.isLive || task.tab.gone) continue;
    if (!wasReplaced(world, task) && !wasHindered(world, task)) {
      world.violate('A login outlived its logout.');
    }
  }
}

/** A write or a removal that failed is made again, if its tab is there and not of 4f0ecfa. */
export function checkStoreCaughtUp(world) {
  const { failedIn, disk } = world.storage;
  if (!failedIn || failedIn.gone || failedIn.build === '4f0ecfa') return;
  const stored = disk.get(SESSION_KEY)?.value;
  if (stored || failedIn.state.status === 'authenticated') {
    world.violate('A failed write to the store was never made again.');
  }
}
