import { expect, it, vi } from 'vitest';
import { createSite, respondOk, signedInSite, skipTime, STRANGERS, whoAmI } from './site.js';

/** As Next.js's `cookies()`. */
function jarOf(cookies) {
  return {
    get: (name) => (cookies.has(name) ? { name, value: cookies.get(name) } : undefined),
    set: vi.fn((name, value, { maxAge }) =>
      maxAge === 0 ? cookies.delete(name) : cookies.set(name, value),
    ),
  };
}

const READ_ONLY = {
  'has no set': (cookies) => ({ get: (name) => cookies.get(name) }),
  'throws from set': (cookies) => ({
    ...jarOf(cookies),
    set() {
      throw new Error('Cookies can only be modified in a Server Action or Route Handler.');
    },
  }),
};

it('logs in and out, and writes nothing in between', async () => {
  const { server, backend, cookies } = createSite();
  const jar = jarOf(cookies);
  await (await server.clientFor(jar)).setSession(backend.signIn());
  const auth = await server.clientFor(jar);
  expect(await (await whoAmI(auth)).text()).toBe('first');
  expect(jar.set).toHaveBeenCalledExactlyOnceWith('auth.session', expect.any(String), {
    httpOnly: true,
    path: '/',
    sameSite: 'lax',
    secure: true,
  });
  await auth.logout();
  expect([cookies.size, backend.revoked.length]).toEqual([0, 1]);
});

it('has set the new cookie by the time that it gives the token', async () => {
  const { server, backend, cookies, user } = await signedInSite({ peers: STRANGERS });
  skipTime(901_000);
  const before = cookies.get('auth.session');
  await (await server.clientFor(jarOf(cookies))).getAccessToken();
  expect(cookies.get('auth.session')).not.toBe(before);
  expect([await user(), backend.refreshes, cookies.size]).toEqual(['first', 1, 1]);
});

it('deletes the parts that it has set, though the jar does not show them', async () => {
  const { server, cookies } = createSite();
  const auth = await server.clientFor({ ...jarOf(cookies), get: () => undefined });
  await auth.setSession({ accessToken: 'a'.repeat(4000) });
  expect(cookies.size).toBe(2);
  await auth.logout();
  expect(cookies.size).toBe(0);
});

it('comes to an end in a jar that answers to every name', async () => {
  const set = vi.fn();
  const auth = await createSite().server.clientFor({ get: () => '9999999999~tag~text', set });
  await auth.logout();
  expect(set).toHaveBeenCalledTimes(101);
});

it.each(Object.keys(READ_ONLY))('spends no token where the jar %s', async (kind) => {
  const { server, backend, cookies, user, onError } = await signedInSite();
  const load = async () => (await whoAmI(await server.clientFor(READ_ONLY[kind](cookies)))).text();
  skipTime(880_000);
  expect(await load()).toBe('first');
  skipTime(30_000);
  expect([await load(), backend.refreshes, onError.mock.calls]).toEqual(['401', 0, []]);
  expect(await user()).toBe('first');
});

it.each(Object.keys(READ_ONLY))(
  'has the proxy replace a token that was revoked early, where the jar %s',
  async (kind) => {
    const { server, backend, cookies, visit } = await signedInSite();
    async function load() {
      await visit(respondOk);
      return (await whoAmI(await server.clientFor(READ_ONLY[kind](cookies)))).text();
    }
    backend.expire();
    expect([await load(), await load(), await load()]).toEqual(['401', 'first', 'first']);
    expect(backend.refreshes).toBe(1);
  },
);

it.each(Object.keys(READ_ONLY))('reports a login where the jar %s', async (kind) => {
  const { server, backend, cookies, onError } = createSite();
  const auth = await server.clientFor(READ_ONLY[kind](cookies));
  await auth.setSession(backend.signIn());
  auth.dispose();
  expect(onError.mock.calls[0][0]).toMatchObject({
    code: 'ERR_STORE_FAILED',
    cause: { message: expect.stringMatching(/^Cookies can/) },
  });
});
