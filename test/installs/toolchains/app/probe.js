// What each page does with the package. Its modules are handed in, since pages import them in
// different ways.

/** An API that refuses every token, and wants a new proof for an upload. */
function createApi(axios) {
  async function adapter(config) {
    const wantsNonce = { 'www-authenticate': 'DPoP error="use_dpop_nonce"', 'dpop-nonce': 'new' };
    const headers = config.url === '/upload' ? wantsNonce : {};
    const response = { status: 401, statusText: '', headers, data: '', config };
    throw new axios.AxiosError('Refused', 'ERR_BAD_REQUEST', config, undefined, response);
  }
  return axios.create({ adapter });
}

function checksOptions(axios, { createAuthClient }) {
  try {
    createAuthClient(axios.create(), { misspelt: true }).dispose();
    return false;
  } catch (error) {
    if (!error.message.includes('misspelt')) throw error;
    return true;
  }
}

/** A login with no token, by a client that the server entry has made. */
async function failToLogIn({ createServerAuth }) {
  const { handle } = createServerAuth({ axios: {}, secret: 'a-secret-of-32-characters-length' });
  await handle(new Request(location.href), (auth) => auth.setSession({}));
}

/** Tells which build the page got, and what it makes of an error from each entry. */
export async function probe(axios, main, { createDpop } = {}, server) {
  const api = createApi(axios);
  const auth = main.createAuthClient(api, { refresh: '/refresh', dpop: createDpop?.() });
  await auth.setSession({ accessToken: 'access', refreshToken: 'refresh' });
  const errorOf = (request) =>
    request.catch((error) => ({
      code: error.code,
      isAuthError: main.isAuthError(error),
      isInstance: error instanceof main.AuthError,
    }));
  return {
    build: checksOptions(axios, main) ? 'full' : 'production',
    fromDpop: createDpop && (await errorOf(api.post('/upload', new Blob(['body']).stream()))),
    fromServer: server && (await errorOf(failToLogIn(server))),
    fromMain: await errorOf(api.get('/me')),
  };
}
