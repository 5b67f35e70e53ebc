// An app's main job, over real HTTP. It is given the package as `import` or `require` loaded it.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const { createServer } = require('node:http');
const { inspect } = require('node:util');

module.exports = async function mainJob(axios, { createAuthClient, isAuthError }) {
  let refreshes = 0;
  const server = createServer(({ url, headers }, response) => {
    if (url === '/refresh') {
      response.statusCode = ++refreshes === 1 ? 200 : 400;
      return response.end('{"access_token":"secret-new","expires_in":900}');
    }
    response.statusCode = headers.authorization === 'Bearer secret-new' ? 200 : 401;
    response.end(url);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');

  const api = axios.create({ baseURL: `http://127.0.0.1:${server.address().port}` });
  const auth = createAuthClient(api, { refresh: '/refresh', autoRefresh: true });
  const stranger = createAuthClient(axios.create(), { httpOnly: 'both', autoRefresh: true });
  await auth.setSession({ accessToken: 'secret-old', refreshToken: 'secret-refresh' });
  assert.equal(stranger.getState().status, 'anonymous');

  const paths = ['/a', '/b', '/c'];
  const responses = await Promise.all(paths.map((path) => api.get(path, { timeout: 60_000 })));
  assert.deepEqual([responses.map(({ data }) => data), refreshes], [paths, 1]);

  await auth.setSession({ accessToken: 'secret-dead', refreshToken: 'secret-refresh' });
  const error = await api.get('/a').catch((error) => error);
  assert.ok(isAuthError(error, 'ERR_SESSION_EXPIRED') && error instanceof axios.AxiosError);
  assert.doesNotMatch(inspect(error, { depth: null }) + JSON.stringify(error), /secret-/);

  // The timer of this session is left running: the process must exit all the same.
  await auth.setSession({ accessToken: 'last', refreshToken: 'last', expiresIn: 900 });
  server.close();
  console.log(`ok on axios ${axios.VERSION}`);
  return error;
};
