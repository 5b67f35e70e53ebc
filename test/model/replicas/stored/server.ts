import { createBackend } from '../../../support/backend.js';
import { jwt, nowSeconds } from '../../../support/jwt.js';
import { cycle } from '../../clock.js';
import { TOKEN_LIFETIME_MS } from '../assumptions.js';
import { delay } from '../redis.js';
import { MAX_RESPONSE_MS, OVERLAP_MS } from './assumptions.js';

/** An auth server and its API. Each call names the model's request that it is made for. */
export function createServer(world, { refreshMs, responseMs }) {
  const backend = createBackend();
  const [nextRefreshMs, nextResponseMs] = [cycle(refreshMs, 0), cycle(responseMs, 0)];
  const accessTokens = new Map();
  const refreshTokens = new Map();
  let serial = 0;

  /** @param grant The refresh token that goes with it. */
  function accessTokenFor(grant, role?) {
    const iat = nowSeconds();
    const exp = iat + TOKEN_LIFETIME_MS / 1000;
    const token = jwt({ sub: grant.user.name, jti: ++serial, iat, exp, role });
    accessTokens.set(token, { grant, until: exp * 1000 });
    return token;
  }

  function issue(user, role?) {
    const grant = { user, token: `refresh-${++serial}` };
    refreshTokens.set(grant.token, grant);
    return { accessToken: accessTokenFor(grant, role), refreshToken: grant.token };
  }

  function issueWithRole(user) {
    if (!user.hasRole) return issue(user);
    user.role = (user.role ?? 0) + 1;
    return { ...issue(user, user.role), user: { role: user.role } };
  }

  function refuse(user, why) {
    user.isEnded = true;
    user.refusals.push(why);
    return { status: 401 };
  }

  function refresh(grant, request) {
    const { user, replaced } = grant;
    if (grant.spent) return refuse(user, 'was spent twice');
    if (user.isEnded) return { status: 401 };
    if (replaced && Date.now() > Math.max(replaced.at, world.store.troubleEndsAt()) + OVERLAP_MS) {
      return refuse(user, 'was presented long after a response had replaced it');
    }
    if (replaced) world.reach('a refresh presents a token that a response has replaced');
    user.refreshes.push((grant.spent = { request, at: Date.now() }));
    return { body: issueWithRole(user) };
  }

  const requestOf = ({ headers }) => world.requests[headers['x-request']];

  backend.on('/refresh', async (call) => {
    const grant = refreshTokens.get(call.json.refreshToken);
    const answer = refresh(grant, requestOf(call));
    const ms = nextRefreshMs();
    if (answer.body) grant.spent.answeredAt = Date.now() + ms;
    await delay(ms);
    world.log(`${grant.token} gets`, answer.body?.refreshToken ?? answer.status);
    return answer;
  });

  backend.on('/revoke', ({ json }) => {
    const grant = refreshTokens.get(json.refreshToken);
    world.log(`${grant.token} is revoked`);
    grant.user.isEnded = true;
    grant.user.revoked.push(grant);
    return { status: 204 };
  });

  /** The tokens that each route of the API sends along. */
  const ROUTES = {
    '/me': () => undefined,
    '/renewing': (grant) => ({ accessToken: accessTokenFor(grant) }),
    '/rotating'(grant, request) {
      const rotation = { request, at: Date.now() };
      grant.replaced ??= rotation;
      grant.user.rotations.push(rotation);
      const tokens = issue(grant.user);
      world.log(`a response replaces ${grant.token} by ${tokens.refreshToken}`);
      return tokens;
    },
  };

  for (const [path, tokensFor] of Object.entries(ROUTES)) {
    backend.on(path, async (call) => {
      const bearer = call.headers.authorization?.replace('Bearer ', '');
      const { grant, until } = accessTokens.get(bearer) ?? {};
      if (!grant || grant.user.isEnded || Date.now() >= until) return { status: 401 };
      const request = requestOf(call);
      const tokens = tokensFor(grant, request);
      if (tokens) await delay(request.isSlow ? MAX_RESPONSE_MS : nextResponseMs());
      const headers = tokens && { 'x-tokens': JSON.stringify(tokens) };
      return { headers, body: { user: grant.user.name } };
    });
  }

  return { adapter: backend.adapter, signIn: issueWithRole, expire: () => accessTokens.clear() };
}
