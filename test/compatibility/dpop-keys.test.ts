import axios from 'axios';
import * as main from 'axios-auth-client';
import * as dpop from 'axios-auth-client/dpop';
import { IDBFactory } from 'fake-indexeddb';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { serve, signerOf, thumbprintOf } from '../dpop/support.js';
import { createBackend } from '../support/backend.js';
import { API } from '../support/client.js';
import { deploys, loadReleased } from '../support/released.js';

const load = async (commit) => ({
  ...(await loadReleased(commit)),
  ...(await loadReleased(commit, 'dpop')),
});

beforeEach(() => {
  vi.stubGlobal('indexedDB', new IDBFactory());
  vi.useFakeTimers({ toFake: ['Date'] });
  return () => void vi.useRealTimers();
});

describe.each(await deploys('dpop', { ...main, ...dpop }, load))('%s', (_, writer, reader) => {
  /** Signs in with a bound token, and gives the way to load the page again on the other build. */
  async function firstVisit() {
    const backend = createBackend();
    backend.on('/me', serve);
    const store = writer.createMemoryStore();
    function open(build) {
      const api = axios.create({ baseURL: API, adapter: backend.adapter });
      const dpop = build.createDpop();
      const auth = build.createAuthClient(api, { refresh: '/refresh', store, dpop });
      onTestFinished(auth.dispose);
      return { api, auth, dpop };
    }

    const { auth, dpop } = open(writer);
    const thumbprint = await thumbprintOf(await dpop.getKeyPair());
    await auth.setSession({ ...backend.signIn('ann'), token_type: 'DPoP' });
    auth.dispose();
    vi.setSystemTime(Date.now() + 60_000);
    return { backend, thumbprint, reload: () => open(reader) };
  }

  it('signs requests and refreshes with the key that the session is bound to', async () => {
    const { backend, thumbprint, reload } = await firstVisit();
    backend.expire();
    expect((await reload().api.get('/me')).data.user).toBe('ann');
    expect(backend.seen[0].headers.authorization).toMatch(/^DPoP /);
    expect(await Promise.all(backend.seen.map(signerOf))).toEqual(Array(3).fill(thumbprint));
  });

  it('agrees on one key when both start at once', async () => {
    const keyOf = async (build) => thumbprintOf(await build.createDpop().getKeyPair());
    const [one, other] = await Promise.all([writer, reader].map(keyOf));
    expect(one).toBe(other);
  });
});
