import { jwt } from '../support/jwt.js';
import { TOKEN_LIFETIME_MS } from './assumptions.js';

/** Every token ends in this, so that a leak is easy to find. */
export const SECRET = 'signature';

/** An auth server that rotates refresh tokens, and ends a login when a spent one comes back. */
export function createServer({ clock, reach, setup }) {
  const { httpOnly, expiry } = setup;
  const logins: any[] = [];
  const issued = new Map();

  function accessTokenFor(login) {
    const iat = Math.floor(clock.serverTime() / 1000);
    const exp = iat + TOKEN_LIFETIME_MS / 1000;
    const times = { 'iat and exp': { iat, exp }, exp: { exp } }[expiry];
    const token = jwt({ sub: login.name, jti: issued.size, ...times });
    issued.set(token, { login, name: `access${issued.size}`, expiresAt: exp * 1000 });
    return token;
  }

  function grant(login) {
    const accessToken = accessTokenFor(login);
    const name = `refresh${issued.size}`;
    const refreshToken = (login.refreshToken = `${name}.${SECRET}`);
    issued.set(refreshToken, { login, name });
    return {
      status: 200,
      rotated: true,
      refreshToken,
      data: {
        ...(httpOnly !== 'both' && { accessToken }),
        ...(!httpOnly && { refreshToken }),
        ...(expiry === 'expiresIn' && { expiresIn: TOKEN_LIFETIME_MS / 1000 }),
      },
      cookies: httpOnly && { login, refreshToken, ...(httpOnly === 'both' && { accessToken }) },
    };
  }

  return {
    logins,
    loginOf: (token) => issued.get(token)?.login,
    nameOf: (token) => issued.get(token)?.name ?? 'no token',

    logIn() {
      const login = { name: `user${logins.length}`, order: logins.length, isLive: true };
      logins.push(login);
      return { login, ...grant(login) };
    },

    refresh(token) {
      const login = issued.get(token)?.login;
      if (login?.isLive && login.refreshToken === token) return grant(login);
      if (login?.isLive) reach('the server detects reuse after a lost reply');
      if (login) login.isLive = false;
      // With no token it is the cookie of a revoked login that is missing.
      for (const dead of login ? [login] : logins) dead.wasRefused ||= !dead.isLive;
      return { status: 400, data: { error: 'invalid_grant' } };
    },

    revoke(token) {
      const login = issued.get(token)?.login;
      if (login) login.isLive = false;
      return { status: 200, data: {}, cookies: httpOnly && login && { login } };
    },

    answer(token, { route, id }) {
      const { login, expiresAt } = issued.get(token) ?? {};
      const isGood = login?.isLive && clock.serverTime() < expiresAt;
      if (!isGood || route === 'refusing') return { status: 401, headers: { 'x-id': id } };
      const renews = route === 'renewing' && setup.tokensFromResponse && httpOnly !== 'both';
      return {
        status: 200,
        headers: { 'x-id': id, ...(renews && { 'x-token': accessTokenFor(login) }) },
      };
    },

    expireAccessTokens() {
      for (const token of issued.values()) token.expiresAt = 0;
    },

    endLogins() {
      for (const login of logins) login.isLive = false;
    },
  };
}
