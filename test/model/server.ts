import { jwt } from '../support/jwt.js';
import { NOT_DUE, REFUSALS } from './answers.js';
import { GRACE_MS, TOKEN_LIFETIME_MS } from './assumptions.js';

/** Every token ends in this, so that a leak is easy to find. */
export const SECRET = 'signature';

/** The routes whose responses bring a new access token. The last is the audience's. */
const RENEWING = ['renewing', 'echoing', 'files'];

/** An auth server that rotates refresh tokens, and ends a login when a spent one comes back. */
export function createServer({ clock, reach, setup }) {
  const { httpOnly, expiry, refusesBy = 'invalid_grant' } = setup;
  const logins: any[] = [];
  /** When access tokens were made to expire. */
  const expiries: number[] = [];
  const issued = new Map();

  function accessTokenFor(login, resource?) {
    const iat = Math.floor(clock.serverTime() / 1000);
    const exp = iat + TOKEN_LIFETIME_MS / 1000;
    const times = { 'iat and exp': { iat, exp }, exp: { exp } }[expiry];
    const id = issued.size;
    const token = jwt({ sub: login.name, jti: id, ...times });
    issued.set(token, { login, resource, id, name: `access${id}`, expiresAt: exp * 1000 });
    return token;
  }

  function isGood(accessToken) {
    const { login, expiresAt } = issued.get(accessToken) ?? {};
    return login?.isLive && clock.serverTime() < expiresAt;
  }

  function grant(login, resource?) {
    const accessToken = (login.accessToken = accessTokenFor(login, resource));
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

  /** When a refresh has no token, it is the cookie of a revoked login that is missing. */
  function refuseDeadLogins() {
    for (const login of logins) login.wasRefused ||= !login.isLive;
  }

  return {
    logins,
    expiries,
    refuseDeadLogins,
    loginOf: (token) => issued.get(token)?.login,
    idOf: (token) => issued.get(token)?.id,
    nameOf: (token) => issued.get(token)?.name ?? 'no token',

    logIn() {
      const login = { name: `user${logins.length}`, order: logins.length, isLive: true };
      logins.push(login);
      const reply = grant(login);
      return { login: Object.assign(login, { firstRefreshToken: reply.refreshToken }), ...reply };
    },

    resourceOf: (token) => issued.get(token)?.resource,

    refresh(token, _accessToken, resource) {
      const login = issued.get(token)?.login;
      if (login?.isLive && login.refreshToken === token) {
        if (setup.refusesEarly && isGood(login.accessToken)) return NOT_DUE;
        login.spent = { token, at: clock.serverTime() };
        return grant(login, resource);
      }
      const { spent } = login ?? {};
      if (
        setup.hasGrace &&
        login?.isLive &&
        spent?.token === token &&
        clock.serverTime() < spent.at + GRACE_MS
      ) {
        reach('a lost reply is made up for within the grace');
        return grant(login, resource);
      }
      if (login?.isLive) reach('the server detects reuse after a lost reply');
      if (login) {
        Object.assign(login, { isLive: false, wasRefused: true });
        reach(`a dead token is refused by ${refusesBy}`);
      } else refuseDeadLogins();
      return { ...REFUSALS[refusesBy], isDead: true };
    },

    revoke(token, accessToken) {
      const login = issued.get(token)?.login;
      if (setup.guardsRevoke && !isGood(accessToken)) {
        if (login) login.wasRevokeRefused = true;
        return { status: 401, data: {} };
      }
      if (login?.wasRevokeRefused) reach('a refused revocation succeeds with a renewed token');
      if (login) login.isLive = false;
      return { status: 200, data: {}, cookies: httpOnly && login && { login } };
    },

    /** @param echo A refresh token to send back beside the new access token. */
    answer(token, { route, id }, echo?) {
      const { login, resource } = issued.get(token) ?? {};
      if (!isGood(token) || route === 'refusing') return { status: 401, headers: { 'x-id': id } };
      const renews = RENEWING.includes(route) && setup.tokensFromResponse && httpOnly !== 'both';
      const tokens = renews && {
        'x-token': accessTokenFor(login, resource),
        ...(echo && { 'x-refresh-token': echo }),
      };
      return {
        status: 200,
        headers: { 'x-id': id, ...tokens },
      };
    },

    expireAccessTokens() {
      expiries.push(clock.now);
      for (const token of issued.values()) token.expiresAt = 0;
    },

    endLogins() {
      for (const login of logins) login.isLive = false;
    },
  };
}
