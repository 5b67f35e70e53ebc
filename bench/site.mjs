// A site on createServerAuth. Its auth server is a function, so that Redis is the only network.
import { randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { createServerAuth } from 'axios-auth-client/server';

export const SITE = 'https://app.example.com/';
export const GRACE_MS = 30_000;

export function createSite(peers) {
  const counts = { refreshes: 0, reported: 0 };
  const issue = (expiresIn) => ({
    accessToken: randomUUID().repeat(10),
    refreshToken: randomUUID(),
    expiresIn,
  });
  const { handle } = createServerAuth({
    axios: { baseURL: 'https://api.example.com' },
    secret: 'a secret that only this benchmark uses',
    peers,
    onError: () => counts.reported++,
    async refresh() {
      counts.refreshes++;
      await delay(50);
      return issue(3600);
    },
  });

  /** Gives the `Cookie` header of a new session. */
  async function login(expiresIn) {
    const response = await handle(new Request(SITE), async (auth) => {
      await auth.setSession(issue(expiresIn));
      return new Response();
    });
    return response.headers
      .getSetCookie()
      .map((line) => line.split(';')[0])
      .join('; ');
  }

  return { handle, login, counts };
}
