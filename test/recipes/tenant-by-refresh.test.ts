import { beforeEach, expect, it } from 'vitest';
import { withTenants } from '../../examples/recipes/apps/tenant-by-refresh.js';
import { createBackend, gate } from '../support/backend.js';
import { advance, failure, useFakeTime } from '../support/client.js';
import { jwt } from '../support/jwt.js';
import { apiOf, untilTestEnds } from './app.js';

beforeEach(useFakeTime);

/** The server keeps the tenant from one refresh to the next, and forbids the one called `rival`. */
async function setUp() {
  const backend = createBackend();
  const tenants = new Map();
  const server = { tenant: 'home', before: undefined as any };
  function withTenant({ refreshToken }) {
    const accessToken = jwt({ tenant: server.tenant, jti: refreshToken });
    tenants.set(`Bearer ${accessToken}`, server.tenant);
    return { accessToken, refreshToken };
  }
  backend.on('/refresh', async ({ json }, next) => {
    const failure = await server.before?.();
    if (failure) return failure;
    if (json.tenant === 'rival') return { status: 403 };
    const answer = next();
    server.tenant = json.tenant ?? server.tenant;
    return answer.status ? answer : { body: withTenant(answer.body) };
  });
  backend.on('/orders', ({ headers }) => {
    const tenant = tenants.get(headers.authorization);
    return tenant ? { body: tenant } : { status: 401 };
  });
  const { auth, switchTenant } = withTenants(apiOf(backend));
  await untilTestEnds(auth).setSession(withTenant(backend.signIn()));
  const orders = async () => (await auth.axios.get('/orders')).data;
  return { auth, backend, server, switchTenant, orders, expire: () => tenants.clear() };
}

it('switches with one refresh, and stays there', async () => {
  const { backend, switchTenant, orders, expire } = await setUp();
  expect([await switchTenant('acme'), backend.refreshes]).toEqual([true, 1]);
  expire();
  expect(await orders()).toBe('acme');
});

it('switches while a refresh for the old tenant is out', async () => {
  const { auth, backend, server, switchTenant, orders } = await setUp();
  const held = gate();
  server.before = () => held.opened;
  const refreshing = auth.refresh();
  await advance();
  const switching = switchTenant('acme');
  held.open();
  await refreshing;
  expect([await switching, await orders()]).toEqual([true, 'acme']);
  expect([backend.refreshes, backend.reuses]).toEqual([2, 0]);
});

it('stays signed in when the server forbids it, and fails no waiting request', async () => {
  const { auth, backend, switchTenant, orders, expire } = await setUp();
  expire();
  expect(await Promise.all([switchTenant('rival'), orders()])).toEqual([false, 'home']);
  expect([auth.getState().error, backend.reuses]).toEqual([undefined, 0]);
});

it('still ends a session that is refused', async () => {
  const { server, switchTenant } = await setUp();
  server.before = () => ({ status: 403 });
  expect((await failure(switchTenant('acme'))).code).toBe('ERR_SESSION_EXPIRED');
});

it('does not switch later, after an outage has failed it', async () => {
  const { auth, server, switchTenant, orders } = await setUp();
  server.before = () => ({ status: 503 });
  const [error] = await Promise.all([failure(switchTenant('acme')), advance(5000)]);
  server.before = undefined;
  await auth.refresh();
  expect([error.code, await orders()]).toEqual(['ERR_REFRESH_FAILED', 'home']);
});

it('ends with the later of two switches', async () => {
  const { switchTenant, orders } = await setUp();
  const earlier = switchTenant('acme');
  expect([await switchTenant('beta'), await earlier, await orders()]).toEqual([
    true,
    false,
    'beta',
  ]);
});

it('replays a request from before the switch for the new tenant, as the manual warns', async () => {
  const { backend, switchTenant, orders, expire } = await setUp();
  expire();
  expect(await Promise.all([orders(), switchTenant('acme')])).toEqual(['acme', true]);
  expect(backend.calls('/orders')).toHaveLength(2);
});
