import { RELEASES } from '../support/released.js';
import { PROXY_FATES, REFUSALS } from './answers.js';
import { FATES } from './network.js';
import { testSchedules } from './run.js';
import { schedules } from './schedules.js';

const pairsOf = (...builds) => builds.flatMap((one) => builds.map((other) => [one, other]));

const STATES = [
  ...Object.keys({ ...FATES, ...PROXY_FATES }).map((fate) => `a refresh is ${fate}`),
  ...Object.keys(REFUSALS).map((way) => `a dead token is refused by ${way}`),
  'a refresh is refused as not due, which decides',
  'a refresh is refused as not due, which decides nothing',
  'a refresh is refused by a page, which decides',
  'a refresh is refused by a page, which decides nothing',
  'a refresh is refused by a firewall, which decides nothing',
  'a refused revocation succeeds with a renewed token',
  ...['200', '401', 'ERR_CANCELED', 'ERR_NETWORK']
    .concat('ERR_SESSION_EXPIRED', 'ERR_SESSION_CHANGED', 'ERR_REFRESH_FAILED')
    .flatMap((end) => [`a request by axios ends in ${end}`, `a request by fetch ends in ${end}`]),
  'a request by axios ends in ECONNABORTED',
  'a request is replayed',
  'a token is presented again after a failure',
  'the server detects reuse after a lost reply',
  'a session ends as expired',
  'a session ends as logout',
  'a login overtakes a refresh',
  'a logout overtakes a refresh',
  'one user replaces another',
  ...RELEASES.flatMap((release) => pairsOf('new', release)).flatMap(([one, other]) => [
    `a ${one} tab hears from a ${other} one`,
    `a ${one} tab waits for a ${other} one's lock`,
    `a ${one} tab spends a token that a ${other} one got`,
  ]),
  'an edit of the user crosses a refresh',
  'an edit of the user is overtaken',
  'an edit of the user lasts',
  'an audience gets a token',
  'an audience is refused',
  "an audience's request is served",
  "an audience's request is replayed",
  'a response echoes a token that an audience has spent',
  ...['refresh()', 'a refused request'].flatMap((who) => [
    `${who} waits behind an audience while a token is picked up`,
    `${who} waits behind an audience while the user is edited`,
  ]),
  "a request is refused in a pause, after an audience's rotation",
  'an app clears the storage at a logout',
  'a page leaves at its logout',
  'a lost reply is made up for within the grace',
  'a lost reply is repeated in the background',
  'a record is rebroadcast',
  'a tab closes with a lock',
  'a tab reads stale storage',
  'the store fails',
  'the clock is set back',
  'the clock is set forward',
];

testSchedules('of tabs that share a session', schedules, 800, STATES);
