import { onTestFinished } from 'vitest';
import { MAX_LAG_MS } from './assumptions.js';
import { installBrowser } from './browser.js';
import { perform } from './commands.js';
import { checkLastEdit, checkLostRepliesRepeated } from './extras.js';
import { isGrouped } from './groups.js';
import { checkCopy } from './mirror.js';
import {
  checkAgreement,
  checkLeftovers,
  checkLogs,
  checkProbe,
  checkRevokedNewest,
  checkSettled,
} from './promises.js';
import { checkLoggedOutAtServer, checkStoreCaughtUp } from './recovery.js';
import { checkNoneLingers } from './verdicts.js';
import { createWorld } from './world.js';

/** Longer than a hung refresh, the pause after it and a hung revocation together. */
const SETTLE_MS = 150_000;

let world;

/** Runs the work in the fake browser. */
export async function inBrowser(work) {
  const uninstall = installBrowser(() => world);
  const onRejection = (error) => world.violate(`Nobody handled a rejection: ${error}`);
  process.on('unhandledRejection', onRejection);
  onTestFinished(() => void process.off('unhandledRejection', onRejection));
  try {
    return await work();
  } finally {
    uninstall();
  }
}

async function untilQuiet() {
  do await world.clock.advance(2 * MAX_LAG_MS + 1);
  while (world.network.openCalls().length || world.openTabs().some(isBusy));
}

const isBusy = ({ auth, unheard }) => unheard.size || auth.getState().isRefreshing;

/** The faults end. Then all must settle, the tabs must agree, and the session must still work. */
async function windDown() {
  world.network.isCalm = true;
  world.storage.fault = undefined;
  await world.clock.advance(SETTLE_MS);
  checkSettled(world);

  for (const tab of world.openTabs().keys()) await perform(world, { do: 'restore', tab });
  await untilQuiet();
  checkAgreement(world, { isProbed: false });
  checkRevokedNewest(world);
  checkLoggedOutAtServer(world);
  checkLastEdit(world);
  checkLostRepliesRepeated(world);

  for (const tab of world.openTabs().keys()) await perform(world, { do: 'getAccessToken', tab });
  await untilQuiet();
  checkStoreCaughtUp(world);

  world.server.expireAccessTokens();
  const probesFrom = world.requests.length;
  await perform(world, { do: 'requestEverywhere' });
  await world.clock.advance(30_000);
  await untilQuiet();
  checkSettled(world);
  for (const probe of world.requests.slice(probesFrom)) checkProbe(world, probe);
  checkAgreement(world, { isProbed: true });
  checkNoneLingers(world);
  checkCopy(world);

  for (const tab of world.openTabs()) await world.clock.runIn(tab, tab.auth.dispose);
  await world.clock.advance(2);
  checkLeftovers(world);
  checkLogs(world);
}

/** Plays one schedule, and gives the world as it is left. Call it inside `inBrowser`. */
export async function play(schedule) {
  world = createWorld(schedule);
  const { store, httpOnly, tabs = 1, signedIn = true } = schedule.setup;
  if (schedule.setup.hasOldCode) world.openOldTab();
  if (signedIn === 'by old code') {
    await perform(world, { do: 'oldLogin' });
    if (tabs > 1) world.reach('several tabs find a session in the copy');
  }
  for (let count = store === 'memory' && !httpOnly ? 1 : tabs; count; count--) {
    await world.openTab();
  }
  if (signedIn === true) {
    await perform(world, { do: 'login', remember: schedule.setup.remembers });
    await world.clock.advance(2 * MAX_LAG_MS);
    if (isGrouped(world)) await perform(world, { do: 'duplicate' });
  }
  for (const command of schedule.commands) await perform(world, command);
  await windDown();
  return world;
}

/** The story of a world up to its first broken promise. */
export function report({ violations, trace }) {
  const lines = trace.map((entry) =>
    entry.map((part) => (typeof part === 'object' ? JSON.stringify(part) : part)).join(' '),
  );
  const end = lines.findIndex((line) => line.includes('VIOLATION'));
  return [violations[0], ...lines.slice(0, end + 1)].join('\n');
}
