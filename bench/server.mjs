// A token server as an axios adapter, so that no figure includes a network.

const encode = (part) => Buffer.from(JSON.stringify(part)).toString('base64url');

export function createServer({ lifetimeSeconds = 3600, refreshMs = 0 } = {}) {
  const expiries = new Map();
  const counts = { refreshes: 0, refusals: 0 };
  let serial = 0;

  function issue() {
    const iat = Math.floor(Date.now() / 1000);
    const claims = { sub: 'demo', jti: ++serial, iat, exp: iat + lifetimeSeconds };
    const accessToken = `${encode({ alg: 'HS256' })}.${encode(claims)}.${'s'.repeat(43)}`;
    expiries.set(`Bearer ${accessToken}`, claims.exp * 1000);
    return { accessToken, refreshToken: `refresh-${serial}` };
  }

  async function adapter(config) {
    const response = { status: 200, statusText: '', headers: {}, data: '{}', config, request: {} };
    if (config.url === '/refresh') {
      counts.refreshes++;
      if (refreshMs) await new Promise((resolve) => setTimeout(resolve, refreshMs));
      return { ...response, data: JSON.stringify(issue()) };
    }
    const isLive = Date.now() < expiries.get(config.headers.Authorization);
    if (isLive && !config.url.startsWith('/refused')) return response;
    counts.refusals++;
    response.status = 401;
    throw Object.assign(new Error('status 401'), { isAxiosError: true, config, response });
  }

  return { adapter, issue, counts, expire: () => expiries.clear() };
}
