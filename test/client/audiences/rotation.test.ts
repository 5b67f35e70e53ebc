// An audience rotates the refresh token, and leaves the session's own access token as it is.
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { advance, failure, signedIn, useFakeTime, watch } from '../../support/client.js';
import { jwt, nowSeconds } from '../../support/jwt.js';
import { stubPage } from '../../support/page.js';
import { openTab } from '../../support/tabs.js';
import { createLockTable } from '../../tabs/fake-locks.js';
import { audienceOf, createAudienceBackend } from './support.js';

beforeEach(useFakeTime);

async function withFiles() {
  const backend = createAudienceBackend({ lifetime: 900 });
  const tokensFromResponse = (response) => response.json();
  const client = { ...(await signedIn({ tokensFromResponse }, backend)), backend };
  return { ...client, files: audienceOf(client) };
}

describe("the Retry-After of the session's refresh", () => {
  async function paused(status) {
    const client = await withFiles();
    const { api, backend, files } = client;
    const undo = backend.onGrant(() => (undo(), { status, headers: { 'retry-after': '20' } }));
    await advance(901_000);
    await failure(api.get('/me'));
    await files.get();
    return client;
  }

  it.each([429, 503])('holds through a rotation, after a %i', async (status) => {
    const { api, backend } = await paused(status);
    await advance(19_000);
    await expect(api.get('/me')).rejects.toMatchObject({ code: 'ERR_REFRESH_FAILED' });
    expect(backend.grants()).toEqual(['main', 'files']);
  });

  it.each([
    ['its time', () => advance(20_000)],
    ["the app's own refresh()", ({ auth }) => auth.refresh()],
    ['a login', ({ auth, backend }) => auth.setSession(backend.signIn()).then(backend.expire)],
  ])('still ends with %s', async (_, end) => {
    const client = await paused(429);
    await end(client);
    expect([(await client.api.get('/me')).status, client.backend.reuses]).toEqual([200, 0]);
  });
});

describe.each([
  ['a token is picked up', ({ api }) => api.get('/slide')],
  ['the user is edited', ({ auth }) => auth.setUser('Ann')],
])('refresh() behind a rotation makes its own call, if %s', (_, change) => {
  it.each(['before it', 'while it waits', 'as the rotation lands'])('%s', async (when) => {
    const client = await withFiles();
    const { auth, backend, files } = client;
    await advance(5000);
    const slid = jwt({ sub: 'first', iat: nowSeconds(), exp: nowSeconds() + 900 });
    backend.on('/slide', { body: { accessToken: slid } });
    const release = backend.holdGrant();
    const steps: (() => unknown)[] = [files.get, auth.refresh, release];
    if (when === 'as the rotation lands') steps[2] = () => (release(), change(client));
    else steps.splice(when === 'before it' ? 1 : 2, 0, () => change(client));

    const calls = [];
    for (const step of steps) {
      calls.push(watch(Promise.resolve(step())));
      await advance();
    }
    expect(calls.filter(({ settled, error }) => !settled || error)).toEqual([]);
    expect([backend.grants(), backend.reuses]).toEqual([['files', 'main'], 0]);
  });
});

it('does not take back a spent refresh token that a response echoes beside a newer JWT', async () => {
  const { api, auth, backend, files, tokens } = await withFiles();
  const slow = backend.hold('/slow');
  const request = api.get('/slow');
  await files.get();
  await advance(5000);
  const accessToken = jwt({ sub: 'first', iat: nowSeconds(), exp: nowSeconds() + 900 });
  slow.release({ body: { accessToken, refreshToken: tokens.refreshToken } });
  await request;
  await auth.refresh().catch(() => {});
  expect([auth.getState().status, backend.reuses]).toEqual(['authenticated', 0]);
});

const slowly = (ms) => (_, next) => new Promise((resolve) => setTimeout(resolve, ms)).then(next);

it("does not use up the time of the session's refresh, which waits behind it", async () => {
  const { api, backend, files } = await withFiles();
  backend.onGrant(slowly(9000));
  backend.expire();
  watch(files.get());
  await advance(10);
  const request = watch(api.get('/me'));
  await advance(18_000);
  expect([request.value?.status, backend.grants()]).toEqual([200, ['files', 'main']]);
});

it('tells of one failure, if it times out before its turn has come', async () => {
  const events = [];
  const backend = createAudienceBackend();
  const client = await signedIn({ onEvent: (event) => events.push(event) }, backend);
  backend.onGrant(slowly(17_000));
  watch(client.auth.refresh());
  await advance(10);
  watch(audienceOf(client).get());
  await advance(40_000);
  expect(events.filter(({ message }) => message?.startsWith('The audience'))).toHaveLength(1);
});

it.each([
  ['rotates nothing', { body: { accessToken: 'for-files' } }],
  ['is refused', { status: 400, body: { error: 'invalid_grant' } }],
])('leaves a logout its renewal, after a call that %s', async (_, answer) => {
  stubPage();
  vi.stubGlobal('navigator', { locks: createLockTable().forTab('tab') });
  const backend = createBackend();
  const tab = openTab(backend, { revoke: '/revoke' });
  await tab.auth.setSession(backend.signIn());
  backend.once('/refresh', (request) => slowly(200)(request, () => answer));
  backend.once('/revoke', { status: 401 });
  watch(audienceOf({ ...tab, backend }).get());
  await advance(50);
  watch(tab.auth.logout());
  await advance(5000);
  expect(backend.revoked).toEqual(['secret-refresh-2']);
});
