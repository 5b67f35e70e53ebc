// The auth server rotates the token, and its reply is lost.
import { beforeEach, describe, expect, it } from 'vitest';
import { advance, failure } from '../support/client.js';
import { KEEPERS, keptBy, PEERS } from './only-copy-support.js';
import { finish, replica, useVirtualTime } from './peers-support.js';
import { createSite } from './site.js';

beforeEach(useVirtualTime);

/** No call gets through for 3 s. For 30 s, the spent token still leads to its successor. */
function loseReply(backend) {
  backend.once('/refresh', (_request, next) => {
    const [reply, at] = [next(), Date.now()];
    backend.on('/refresh', (_again, serve) => {
      if (Date.now() < at + 3000) return 'drop';
      return Date.now() < at + 30_000 ? reply : serve();
    });
    return 'drop';
  });
}

describe.each(KEEPERS)('with %s, a refresh whose reply is lost', (keeper) => {
  async function afterLoss(peers) {
    const kept = await keptBy(keeper);
    const auth = await kept.open(peers);
    loseReply(kept.backend);
    expect((await finish(failure(auth.refresh()))).code).toBe('ERR_REFRESH_FAILED');
    return kept;
  }

  it.each(Object.keys(PEERS))('is repeated in the background, in %s', async (among) => {
    const { expectAlive } = await afterLoss(PEERS[among]()[0]);
    await expectAlive();
  });

  it('is not repeated after a logout', async () => {
    const peers = replica();
    const { backend, store, open } = await afterLoss(peers);
    const { refreshes } = backend;
    await finish((await open(peers)).logout());
    await advance(61_000);
    expect([backend.refreshes, store.records()]).toEqual([refreshes, []]);
  });
});

it('is not repeated for a sealed cookie, as no response is left to carry the new token', async () => {
  const { backend, logIn, post } = createSite({ peers: replica() });
  await finish(logIn());
  loseReply(backend);
  expect((await finish(post('refreshRoute'))).status).toBe(503);
  const { refreshes } = backend;
  await advance(61_000);
  expect(backend.refreshes).toBe(refreshes);
});
