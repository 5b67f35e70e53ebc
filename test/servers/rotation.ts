import { expect, it } from 'vitest';
import { EXPIRY_SECONDS, expectSessionToEnd, send, signedIn, testSession } from './session.js';

/**
 * Defines the tests that every real, rotating server must pass. It takes a `Backend` with
 * `refreshField`, the reply's name for the refresh token, in place of `refreshTokenIn`.
 */
export function testRotation({ refreshField, ...rest }: any) {
  const backend = { ...rest, refreshTokenIn: ({ fields }) => fields[refreshField] };
  const { server, present, refusal } = backend;
  testSession(backend);

  it('follows the rotation through three expiries', async () => {
    const { whoAmI, refreshReplies } = await signedIn(backend);
    for (let round = 0; round < 3; round++) {
      await server().advance(EXPIRY_SECONDS);
      await whoAmI();
    }
    expect(new Set(refreshReplies().map((reply) => reply[refreshField])).size).toBe(3);
  });

  it('ends the session when someone else has spent its refresh token', async () => {
    const client = await signedIn(backend);
    await client.auth.refresh();
    await present(client.refreshToken());
    await server().advance(EXPIRY_SECONDS);

    await expectSessionToEnd(client);
    expect(client.refreshStatuses()).toEqual([200, refusal.status]);
  });
}

export const post = (url, data) => send({ method: 'POST', url, data });
