import fc from 'fast-check';
import { MAX_REFRESH_MS, TOKEN_LIFETIME_MS } from '../assumptions.js';
import { builds } from '../builds.js';
import {
  BLIP_MS,
  GIVEN_UP_MS,
  MAX_LATE_MS,
  MAX_OUTAGE_MS,
  MAX_RESPONSE_MS,
  MAX_STORE_MS,
} from './assumptions.js';

export const OUTAGES = ['throws', 'hangs', 'takes no writes', 'has no lock'];
export const REDIS_OUTAGES = ['refuses', 'stalls', 'takes no writes', 'loses replies'];

const of = (type, fields = {}) => fc.record<any>({ type: fc.constant(type), ...fields });
const between = (min, max) => fc.integer({ min, max });
const wait = (ms) => of('wait', { ms });
const at = fc.nat(2);

const visitOf = (...paths) =>
  of('visit', { at, path: fc.constantFrom(...paths), takesCookies: fc.boolean() });
const visit = visitOf('/me', '/me', '/me', '/me', '/renewing', '/rotating');
const expire = of('expire');
const edit = of('edit', { at });
const logout = of('logout', { at, byRoute: fc.boolean() });
const logoutByRoute = of('logout', { at, byRoute: fc.constant(true) });
const slowRotation = of('visit', { at, path: fc.constant('/rotating'), isSlow: fc.constant(true) });
const moment = wait(fc.oneof(fc.nat(50), fc.nat(1500)));
const outageOf = (how, redis, ms = fc.nat(MAX_OUTAGE_MS)) => of('fail', { how, redis, ms });
const anyOutage = fc.constantFrom(...OUTAGES);
const redisOutage = fc.constantFrom(...REDIS_OUTAGES);
const refresh = [expire, visitOf('/me')];

/** One user's commands in a row. The longer ones make meetings common that chance seldom brings. */
const scene = (weight, ...commands) => ({
  weight,
  arbitrary: fc.record({ user: fc.nat(1), commands: fc.tuple(...commands) }),
});

const scenes = fc.oneof(
  scene(20, visit),
  scene(16, wait(fc.oneof(fc.nat(500), fc.nat(5000), fc.nat(2 * TOKEN_LIFETIME_MS)))),
  scene(8, expire),
  scene(4, edit),
  scene(1, logout),
  scene(4, outageOf(anyOutage, fc.option(redisOutage, { freq: 2 }))),
  scene(2, expire, visit, visit, moment, visit, visit),
  scene(2, visitOf('/rotating'), moment, edit),
  scene(3, slowRotation, wait(between(MAX_STORE_MS, MAX_RESPONSE_MS / 2)), ...refresh),
  scene(1, slowRotation, moment, visitOf('/renewing')),
  scene(1, edit, moment, visitOf('/rotating')),
  scene(2, ...refresh, of('await the reply', { earlyMs: fc.nat(3 * MAX_STORE_MS) }), logout),
  scene(1, of('fail', { how: fc.constant('throws'), ms: between(1, BLIP_MS) }), logoutByRoute),
  scene(
    3,
    of('delay a write', { ms: fc.oneof(between(16_000, 45_000), between(16_000, MAX_LATE_MS)) }),
    ...refresh,
    wait(between(GIVEN_UP_MS, 2 * GIVEN_UP_MS)),
    expire,
    fc.oneof(visit, visit, edit),
    wait(fc.nat(MAX_LATE_MS)),
  ),
);

const redisFails = outageOf(anyOutage, redisOutage);
const aWhile = wait(fc.nat(MAX_OUTAGE_MS));
const redisScenes = fc.oneof(
  { weight: 6, arbitrary: scenes },
  scene(1, redisFails, expire, visit, visit, aWhile),
  scene(3, ...refresh, moment, redisFails, visit, aWhile, visit, visit, aWhile),
);

const user = fc.record({
  /** Signed in before the site had `sessions`. */
  isSealed: fc.boolean(),
  /** Each refresh's reply gives the user a new role. */
  hasRole: fc.boolean(),
});

const listOf = (each) => fc.array(each, { minLength: 1, maxLength: 16, size: 'max' });

const schedule = {
  by: fc.constantFrom('lock', 'redis'),
  builds,
  users: fc.tuple(user, user),
  storeMs: fc.array(fc.nat(MAX_STORE_MS), { maxLength: 5 }),
  redisMs: fc.array(fc.nat(20), { maxLength: 5 }),
  refreshMs: fc.array(fc.oneof(fc.nat(200), fc.nat(MAX_REFRESH_MS)), { maxLength: 5 }),
  responseMs: fc.array(fc.oneof(fc.nat(200), fc.nat(MAX_RESPONSE_MS)), { maxLength: 5 }),
  scenes: listOf(scenes),
};

export const schedules = fc.oneof(
  { weight: 2, arbitrary: fc.record(schedule) },
  {
    weight: 1,
    arbitrary: fc.record({
      ...schedule,
      by: fc.constant('redis'),
      builds: fc.constant(['new', 'new', 'new']),
      scenes: listOf(redisScenes),
    }),
  },
);
