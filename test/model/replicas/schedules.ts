import fc from 'fast-check';
import { MAX_REFRESH_MS, MAX_TRANSIT_MS, TOKEN_LIFETIME_MS } from './assumptions.js';
import { builds } from './builds.js';

const transit = fc.oneof(fc.nat(50), fc.nat(MAX_TRANSIT_MS));
const user = fc.nat(1);
const replica = fc.nat(2);
const of = (weight, type, fields = {}) => ({
  weight,
  arbitrary: fc.record({ type: fc.constant(type), ...fields }),
});

const trip = fc.record({
  replica,
  thereMs: transit,
  backMs: transit,
  isDropped: fc.nat(5).map((number) => number === 5),
});

const command = fc.oneof(
  of(10, 'visit', { user, trips: fc.array(trip, { minLength: 1, maxLength: 4 }) }),
  of(6, 'wait', { ms: fc.oneof(fc.nat(500), fc.nat(5000), fc.nat(2 * TOKEN_LIFETIME_MS)) }),
  of(4, 'refuse access tokens'),
  of(1, 'logout', { user, trip }),
  of(2, 'redis fails', {
    how: fc.constantFrom('refuses', 'stalls', 'loses commands', 'loses replies', 'restarts'),
    /** For all, or only for one replica. */
    replica: fc.option(replica, { nil: undefined, freq: 2 }),
    ms: fc.oneof(fc.nat(1500), fc.nat(12_000)),
  }),
);

export const schedules = fc.record({
  builds,
  /** All of a user's requests go to one replica, so nothing is excused. */
  isSticky: fc.nat(3).map((number) => number === 3),
  hasSoundRedis: fc.boolean(),
  redisLagMs: fc.array(fc.nat(100), { maxLength: 5 }),
  refreshes: fc.array(
    fc.record({
      fate: fc.constantFrom('served', 'served', 'served', 'busy', 'unreachable'),
      ms: fc.oneof(fc.nat(200), fc.nat(MAX_REFRESH_MS)),
    }),
    { maxLength: 12, size: 'max' },
  ),
  commands: fc.array(command, { minLength: 1, maxLength: 30, size: 'max' }),
});
