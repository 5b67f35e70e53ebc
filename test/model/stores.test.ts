import { RELEASES } from '../support/released.js';
import { testSchedules } from './run.js';
import { storeSchedules } from './schedules.js';

testSchedules('with a mirror, "remember me" or copied tabs', storeSchedules, 700, [
  'a tab sees the copy change before the record',
  'a tab sees the record change before the copy',
  'several tabs find a session in the copy',
  'old code logs in',
  'old code refreshes',
  'old code logs out',
  'a tab is duplicated',
  'a copy comes back after a refresh',
  'a logout ends its copies',
  'a login leaves its copies',
  'a login ends a remembered session',
  'a logout spares a remembered session',
  'a remembered login spares another session',
  'a login overtakes a refresh',
  'a logout overtakes a refresh',
  'a session ends as expired',
  'a tab closes with a lock',
  'the store fails',
  "a new tab waits for a new one's lock",
  ...RELEASES.flatMap((release) => [
    `a new tab spends a token that a ${release} one got`,
    `a ${release} tab spends a token that a new one got`,
  ]),
]);
