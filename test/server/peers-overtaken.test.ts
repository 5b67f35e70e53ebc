import { beforeEach, expect, it } from 'vitest';
import { advance, API, failure, watch } from '../support/client.js';
import { createFakeRedis } from './peers-fake-redis.js';
import { createSite, finish, replica, useVirtualTime } from './peers-support.js';

const SETTINGS = { sessionKey: API, refresh: '/refresh', refreshTimeoutMs: 1000, report() {} };

let site, backend, cookie, other, asking, isOvertaken;

beforeEach(async () => {
  useVirtualTime();
  const redis = createFakeRedis();
  asking = redis.connect();
  other = replica({ redis: redis.connect() });
  const own = replica({ redis: asking });
  isOvertaken = () => own.isOvertaken(cookie, SETTINGS);
  ({ backend } = site = createSite());
  cookie = await site.login();
});

function refresh(reply?) {
  if (reply) backend.on('/refresh', reply);
  return site.rotate(other, cookie);
}

it.each([
  ['has rotated it', true, () => refresh()],
  ['was refused it', true, () => failure(refresh({ status: 401 }))],
  ['has logged out', true, () => site.request(other, cookie).auth.logout()],
  ['has refreshed with no rotation', false, () => refresh({ body: { accessToken: 'next' } })],
  ['has met an outage', false, () => failure(refresh({ status: 503 }))],
])('is a token overtaken once another replica %s? %s', async (_what, expected, act) => {
  await finish(act());
  expect(await finish(isOvertaken())).toBe(expected);
});

it('takes no lease to find that nothing has come of a token', async () => {
  expect(await finish(isOvertaken())).toBe(false);
  expect(asking.sent.map(([step]) => step)).toEqual(['read']);
});

it('waits for a refresh in flight, but no longer than the timeout', async () => {
  const { release } = backend.hold('/refresh');
  watch(refresh());
  await advance();
  const impatient = watch(isOvertaken());
  await advance(1000);
  const patient = watch(isOvertaken());
  await advance(100);
  release();
  await advance(250);
  expect({ impatient: impatient.value, patient: patient.value }).toEqual({
    impatient: false,
    patient: true,
  });
});
