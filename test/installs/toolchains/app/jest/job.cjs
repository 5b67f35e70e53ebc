// Signs in, outlives an expiry and signs out, and gives what a component showed after each step.
module.exports = async function job({ axios, main, react, React, ReactDom }) {
  globalThis.IS_REACT_ACT_ENVIRONMENT = true;
  async function adapter(config) {
    const answer = (status, data) => ({ status, data, headers: {}, config });
    if (config.url.endsWith('/refresh')) return answer(200, { accessToken: 'new' });
    if (config.headers.Authorization === 'Bearer new') return answer(200, 'private');
    throw new axios.AxiosError('Refused', 'ERR_BAD_REQUEST', config, undefined, answer(401));
  }
  const api = axios.create({ baseURL: 'https://api.example.com', adapter });
  const auth = main.createAuthClient(api, { refresh: '/refresh' });
  const page = document.createElement('main');
  const Status = () => react.useAuth(auth).status;

  const shown = [];
  for (const step of [
    async () => ReactDom.createRoot(page).render(React.createElement(Status)),
    () => auth.setSession({ accessToken: 'old', refreshToken: 'refresh' }),
    async () => shown.push((await api.get('/me')).data),
    () => auth.logout(),
  ]) {
    await React.act(step);
    shown.push(page.textContent);
  }
  auth.dispose();
  return shown;
};
