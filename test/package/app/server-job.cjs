// A server's main job, on web APIs alone. It is given the entries as `import` or `require` loaded them.
module.exports = async function serverJob({ isAuthError }, server, { createDpop }, baseURL) {
  const { handle, refreshRoute } = server.createServerAuth({
    axios: { baseURL },
    secret: 'a-secret-of-32-characters-length',
    refresh: '/refresh',
    peers: server.createServerPeers(),
    dpop: createDpop(),
  });
  const request = (cookie, init) =>
    new Request('https://app.example.com', { ...init, headers: { cookie } });
  const cookieOf = (response) => response.headers.getSetCookie()[0].split(';')[0];

  const login = await handle(request(''), async (auth) => {
    await auth.setSession({ accessToken: 'old', refreshToken: 'first', expiresIn: 0 });
    return new Response();
  });
  const respond = async (auth, forwarded) =>
    new Response(`${await forwarded.text()} ${(await auth.axios.get('/me')).data}`);
  const pages = await Promise.all(
    ['a', 'b'].map((body) => handle(request(cookieOf(login), { method: 'POST', body }), respond)),
  );
  const refused = await refreshRoute(request(cookieOf(pages[0]), { method: 'POST' }));
  const late = await handle(request(cookieOf(pages[1])), (auth) =>
    auth.refresh().catch((error) => new Response(`${isAuthError(error, 'ERR_SESSION_EXPIRED')}`)),
  );
  const texts = await Promise.all([...pages, late].map((page) => page.text()));
  return [...texts, refused.status].join();
};
