import fc from 'fast-check';
import { RELEASES } from '../support/released.js';
import { PROXY_FATES, REFUSALS } from './answers.js';
import { MAX_LAG_MS, MAX_STORE_MS, MAX_TABS } from './assumptions.js';
import { FATES } from './network.js';

// The first of each list is the calmest, and is what a failure shrinks towards.
const oneOf = fc.constantFrom;
const rarely = (...values) => oneOf(...Array(values.length * 5).fill(undefined), ...values);
const record = (fields) => fc.record<any>(fields, { noNullPrototype: true });

const HOUR = 3_600_000;

const REQUEST = {
  via: oneOf('axios', 'fetch'),
  route: oneOf('plain', 'plain', 'plain', 'plain', 'renewing', 'renewing', 'refusing', 'foreign'),
  abortMs: rarely(0, 15, 300),
  timeout: rarely(50, 5000),
  isLost: rarely(true),
};

/** Each command's weight and fields. */
const COMMANDS = {
  request: [8, REQUEST],
  requestEverywhere: [4, { via: REQUEST.via }],
  expire: [5],
  login: [3],
  logout: [2],
  refresh: [2],
  restore: [1],
  getAccessToken: [1],
  endLogins: [1],
  setClock: [1, { byMs: oneOf(3000, -3000, 50_000, -50_000, 2 * HOUR, -2 * HOUR) }],
  sleep: [1, { ms: oneOf(50_000, HOUR) }],
  storeFault: [1, { fault: oneOf(undefined, 'full', 'blocked') }],
  event: [1, { type: oneOf('online', 'focus', 'pageshow') }],
  open: [1],
  close: [1],
  recreate: [1],
};

const command = (name, fields?) =>
  record({
    do: fc.constant(name),
    afterMs: oneOf(0, 0, 0, 1, 5, 15, 30, 120, 600, 2500, 5000, 11_000, 16_000, 47_000),
    tab: fc.nat(MAX_TABS - 1),
    ...fields,
  });

const commandOf = (commands) =>
  fc.oneof(
    ...Object.entries(commands).map(([name, [weight, fields]]: any) => ({
      weight,
      arbitrary: command(name, fields),
    })),
  );

/** A set-up, what happens in it, and how long each call, write and message takes in turn. */
const schedulesWith = ({ builds = fc.constant([]), server, commands, fates, scenes }: any) =>
  record({
    setup: record({
      store: oneOf('local', 'local', 'async', 'memory'),
      httpOnly: oneOf(undefined, undefined, 'refresh', 'both'),
      expiry: oneOf('unknown', 'expiresIn', 'iat and exp', 'exp'),
      autoRefresh: oneOf(false, false, true),
      tokensFromResponse: oneOf(false, false, true),
      tabs: fc.integer({ min: 1, max: 3 }),
      signedIn: oneOf(true, true, true, false),
      seed: fc.integer({ min: 1, max: 1000 }),
      ...server,
    }),
    builds,
    commands:
      scenes ?? fc.array(commandOf({ ...COMMANDS, ...commands }), { maxLength: 30, size: 'max' }),
    delays: fc.array(oneOf(10, 0, 1, 4, 40, 250, 2000), { maxLength: 7 }),
    lags: fc.array(oneOf(1, 0, 8, 60, 400, MAX_LAG_MS), { maxLength: 5 }),
    storeDelays: fc.array(oneOf(1, 0, 12, MAX_STORE_MS), { maxLength: 3 }),
    fates: fc.array(oneOf(...Array(8).fill('fine'), ...Object.keys({ ...FATES, ...fates })), {
      maxLength: 7,
    }),
  });

/** Each tab's build, in the order in which they open, over and over. */
const newBeside = (releases) =>
  fc
    .array(oneOf('new', ...releases), { minLength: 2, maxLength: 5 })
    .filter((builds) => builds.includes('new') && new Set(builds).size > 1);

const mixedReleases = schedulesWith({ builds: newBeside(RELEASES) });

/** The first release gets these wrong, so no tab here is of that one. */
const oddServers = schedulesWith({
  builds: fc.oneof(fc.constant([]), newBeside(RELEASES.slice(1))),
  server: {
    refusesBy: oneOf(...Object.keys(REFUSALS), 'a page'),
    refusesEarly: oneOf(false, false, true),
    guardsRevoke: oneOf(false, true),
  },
  commands: { firewall: [2, { ms: oneOf(100, 5000, 70_000) }] },
  fates: PROXY_FATES,
});

/** Apps that edit the user, call a second API, or do their own work at a logout. */
const busyApps = schedulesWith({
  builds: fc.oneof(fc.constant([]), newBeside(RELEASES.slice(1))),
  server: { hasGrace: oneOf(false, true), atLogout: oneOf(undefined, 'clears', 'leaves') },
  commands: { setUser: [5], getAudienceToken: [3], audienceRequest: [2] },
}).map((schedule) => {
  // The network goes as the first reply is on its way, and stays away for the quick retries.
  const first = schedule.setup.hasGrace ? ['lost', 'unsent', 'unsent', 'fine'] : [];
  return { ...schedule, fates: [...first, ...schedule.fates] };
});

/** A command that follows the last one closely, most often in the same tab. */
const soon = (name, fields?) =>
  command(name, { afterMs: oneOf(0, 0, 1, 5, 15, 30, 120), tab: oneOf(0, 0, 0, 1), ...fields });
const requestTo = (route, fields?) =>
  soon('request', { via: REQUEST.via, route: oneOf(route), ...fields });
const doom = (fate, resource?) => record({ do: oneOf('doom'), fate, resource: oneOf(resource) });
const anywhere = { tab: oneOf(0, 1) };
const later = { afterMs: oneOf(120, 600, 2500, 5000) };

const pickup = requestTo('echoing', { ...later, extraMs: oneOf(0, 30, 600, 5000, 11_000) });
const aside = fc.oneof(requestTo('renewing'), soon('setUser'));
const demand = fc.oneof(soon('refresh', anywhere), requestTo('refusing', anywhere));
/** The audience's token expires, and the main one is renewed. */
const expiry = [command('expire'), soon('refresh')];
const rotation = [
  doom(oneOf('fine', 'slow'), 'files'),
  soon('audienceRequest'),
  record({ do: oneOf('untilAudienceRotates') }),
];

/** Commands in a row, for meetings that chance seldom brings. */
const scene = fc.oneof(
  fc.tuple(commandOf({ ...COMMANDS, setUser: [3], audienceRequest: [5] })),
  fc.tuple(...expiry, pickup, ...rotation, demand, aside),
  fc.tuple(...expiry, pickup, ...rotation, aside, demand),
  fc.tuple(
    command('expire'),
    doom(oneOf('limited')),
    requestTo('plain'),
    soon('audienceRequest', later),
    requestTo('plain', later),
  ),
);

/** Apps that call a second API, while the first sends tokens along with its responses. */
const twoApis = schedulesWith({
  builds: fc.oneof(fc.constant([]), newBeside(RELEASES.slice(1))),
  server: {
    httpOnly: rarely('refresh'),
    expiry: oneOf('unknown', 'expiresIn', 'iat and exp', 'iat and exp', 'exp'),
    tokensFromResponse: fc.constant(true),
    signedIn: fc.constant(true),
  },
  scenes: fc
    .array(scene, { minLength: 1, maxLength: 4, size: 'max' })
    .map((scenes) => scenes.flat()),
}).map((schedule) => ({
  ...schedule,
  // A lost reply ends the session, and so comes after the first meetings.
  fates: [...Array(6).fill('fine'), ...schedule.fates],
}));

export const schedules = fc.oneof(
  { weight: 2, arbitrary: twoApis },
  { weight: 3, arbitrary: busyApps },
  { weight: 1, arbitrary: schedulesWith({}) },
  { weight: 2, arbitrary: mixedReleases },
  { weight: 2, arbitrary: oddServers },
);

const MIRROR = oneOf('beside', 'apart', 'apart');
const NO_COOKIE = { httpOnly: fc.constant(undefined) };
const BUSY = { setUser: [2], audienceRequest: [1] };

/** A session that all tabs share, and the app's copy of it. */
const mirrored = schedulesWith({
  server: { store: oneOf('local', 'local', 'async', 'remembered'), mirror: MIRROR, ...NO_COOKIE },
  commands: BUSY,
});

const mirroredCookie = schedulesWith({
  server: {
    store: oneOf('local', 'memory'),
    mirror: MIRROR,
    httpOnly: oneOf('refresh', 'refresh', 'both'),
  },
});

/** The deploy: the app's earlier release has begun the session, and one of its tabs stays open. */
const besideOldCode = schedulesWith({
  server: {
    store: oneOf('local', 'async', 'remembered'),
    mirror: MIRROR,
    ...NO_COOKIE,
    hasOldCode: fc.constant(true),
    signedIn: oneOf('by old code', 'by old code', true),
  },
  commands: { oldRefresh: [3], oldLogin: [2], oldLogout: [1], storeFault: [0] },
});

const besideReleases = schedulesWith({
  builds: newBeside(RELEASES).map((builds) => ['new', ...builds]),
  server: {
    store: oneOf('local', 'remembered'),
    mirror: oneOf(undefined, 'beside', 'apart'),
    ...NO_COOKIE,
  },
});

/** Tabs that hold different sessions, and their copies. */
const copied = schedulesWith({
  server: {
    store: oneOf('session', 'remember', 'remember'),
    remembers: oneOf(false, false, true),
    mirror: rarely('beside', 'apart'),
    ...NO_COOKIE,
  },
  commands: {
    ...BUSY,
    login: [3, { remember: oneOf(false, true) }],
    duplicate: [3],
    close: [2],
    comeBack: [3],
    storeFault: [0],
    setClock: [0],
  },
});

export const storeSchedules = fc.oneof(
  { weight: 3, arbitrary: mirrored },
  { weight: 1, arbitrary: mirroredCookie },
  { weight: 3, arbitrary: besideOldCode },
  { weight: 2, arbitrary: besideReleases },
  { weight: 4, arbitrary: copied },
);
