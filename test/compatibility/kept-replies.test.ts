import { readFileSync } from 'node:fs';
import { IDBFactory } from 'fake-indexeddb';
import { beforeEach, describe, expect, it } from 'vitest';
import { createBackend } from '../support/backend.js';
import { failure } from '../support/client.js';
import { deploys } from '../support/released.js';
import { setClock } from './clock.js';
import { current, install, load, openPage } from './workers.js';

let backend, database, tokens;
beforeEach(() => {
  [backend, database] = [createBackend({ lifetime: 900 }), new IDBFactory()];
  tokens = backend.signIn();
});

const refreshIn = async (build) => (await openPage(build, tokens)).refresh();

describe.each(await deploys('worker', current, load))('%s', (_, before, after) => {
  /** A page refreshes, and is gone before it has stored the reply. */
  async function loseReply() {
    const browser = await install(before, backend, database);
    browser.losePages();
    await refreshIn(before);
    browser.worker.receives = () => true;
    return browser;
  }

  describe.each([
    ['the page', before, after],
    ['the worker', after, before],
    ['both', after, after],
  ])('that has reached %s', (_, worker, page) => {
    it('gives the next page the kept reply, and then forgets it', async () => {
      await loseReply();
      const browser = await install(worker, backend, database);
      expect([await refreshIn(page), backend.refreshes]).toEqual(['secret-refresh-2', 1]);

      await browser.idle();
      expect((await failure(refreshIn(page))).code).toBe('ERR_SESSION_EXPIRED');
      expect([backend.refreshes, browser.warnings()]).toEqual([2, []]);
    });

    it('renews a reply that was kept a day ago', async () => {
      await loseReply();
      setClock(Date.now() + 86_400_000);
      await install(worker, backend, database);
      const { auth } = await openPage(page, { refreshToken: tokens.refreshToken });
      await auth.getAccessToken();
      expect([auth.getState().claims.jti, backend.refreshes, backend.reuses]).toEqual([3, 2, 0]);
    });
  });
});

// What a released worker left in a browser. Add new fixtures, and never change one.
it('opens v1-kept-reply', async () => {
  const path = 'test/compatibility/stored/worker/v1-kept-reply.json';
  const fixture = JSON.parse(readFileSync(path, 'utf8'));
  const bytesOf = (base64) => new Uint8Array(Buffer.from(base64, 'base64'));
  const { iv, data, ...row } = fixture.row;
  await new Promise((resolve) => {
    const opening = database.open(fixture.database, fixture.version);
    opening.onupgradeneeded = () =>
      opening.result
        .createObjectStore(fixture.store, { keyPath: fixture.keyPath })
        .put({ ...row, iv: bytesOf(iv), data: bytesOf(data).buffer });
    opening.onsuccess = () => resolve(opening.result.close());
  });

  setClock(row.keptAt);
  await install(current, backend, database);
  const { auth, refresh } = await openPage(current, fixture.tokens);
  const refreshToken = await refresh();
  expect({ refreshToken, accessToken: auth.peekAccessToken() }).toEqual(fixture.expect);
  expect(backend.seen).toEqual([]);
});
