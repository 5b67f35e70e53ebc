// A site on createServerAuth. Its auth server is a function, so that Redis is the only network.
import { randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import KeyvRedis from '@keyv/redis';
import { createServerAuth } from 'axios-auth-client/server';
import Keyv from 'keyv';

export const SITE = 'https://app.example.com/';
export const GRACE_MS = 30_000;

export const SECRET = 'a secret that only this benchmark uses';

const encode = (part) => Buffer.from(JSON.stringify(part)).toString('base64url');

export const sessionsOn = (redis) => new Keyv(new KeyvRedis(redis));

export function createSite(options) {
  /** The refresh token of each refresh. */
  const spent = [];
  const issue = (expiresIn) => ({
    accessToken: `${encode({ alg: 'HS256' })}.${encode({ sub: 'demo', pad: randomUUID().repeat(6) })}.${'s'.repeat(43)}`,
    refreshToken: randomUUID(),
    expiresIn,
  });
  const { handle, forward } = createServerAuth({
    axios: { baseURL: 'https://api.example.com' },
    secret: SECRET,
    async refresh({ refreshToken }) {
      spent.push(refreshToken);
      await delay(50);
      return issue(3600);
    },
    ...options,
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

  return { handle, forward, login, issue, spent };
}
