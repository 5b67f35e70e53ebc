import axios from 'axios';
import { createLocalStorageStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { advance, clientFor, muteConsole, useFakeTime, watch } from '../../support/client.js';
import { stubPage } from '../../support/page.js';
import { twoTabs } from '../../support/tabs.js';
import { createLockTable } from '../../tabs/fake-locks.js';
import { audienceOf, createAudienceBackend } from './support.js';

beforeEach(useFakeTime);

describe.each([undefined, 'refresh'])('audiences in two tabs, with httpOnly: %s', (httpOnly) => {
  it('all expire together, and each gets its own token with no reuse', async () => {
    const page = stubPage();
    vi.stubGlobal('navigator', { locks: createLockTable().forTab('tab') });
    const backend = createAudienceBackend({ httpOnly });
    const tabs = await twoTabs(page, backend);
    const gets = tabs.flatMap((tab) => [
      audienceOf(tab).get,
      audienceOf(tab, 'mail').get,
      () => tab.api.get('/me').then(({ data }) => data.user),
    ]);

    for (let round = 1; round <= 3; round++) {
      backend.expire();
      const requests = gets.map((get) => watch(get()));
      for (let step = 0; step < 10; step++) await page.deliver().then(() => advance(10));
      expect(requests).toEqual(gets.map(() => ({ settled: true, value: 'first' })));
      expect(backend.grants().filter((name) => name === 'main')).toHaveLength(round);
    }
    expect(backend.reuses).toBe(0);
  });
});

describe('two clients on one page', { tags: ['full-build'] }, () => {
  const open = (host, key?) =>
    clientFor(axios.create({ baseURL: `https://${host}` }), {
      store: createLocalStorageStore({ key }),
    });

  it('get one warning if they share a store key but not an API', () => {
    stubPage();
    const warn = muteConsole('warn');
    for (const host of ['api.example.com', 'files.example.com', 'mail.example.com']) open(host);
    expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('attachAudience'));
  });

  it('get none for one API, for two keys, or once the first is disposed', () => {
    stubPage();
    const warn = muteConsole('warn');
    const first = [open('api.example.com/v1'), open('api.example.com/v2')];
    open('mail.example.com', 'mail');
    for (const { auth } of first) auth.dispose();
    open('files.example.com');
    expect(warn).not.toHaveBeenCalled();
  });
});
