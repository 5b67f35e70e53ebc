// The page of dpop.test.ts: the documented recipe, and a few words to drive it by.
import { createAuthFetch } from 'axios-auth-client';
import { calculateJwkThumbprint, exportJWK } from 'jose';
import { allowInsecureRequests } from 'oauth4webapi';
import { finishLogin, setUp, setUpWithWorker } from '../../examples/recipes/dpop.js';

window.start = (settings, workerUrl) => {
  const client = workerUrl ? setUpWithWorker(settings, workerUrl) : setUp(settings);
  const { api, auth, dpop } = client;
  const authFetch = createAuthFetch(auth);
  const codeOf = (error) => error.code ?? String(error);

  window.app = {
    auth,
    login: (login) => finishLogin(client, login, { [allowInsecureRequests]: true }),
    async key() {
      const { publicKey, privateKey } = await dpop.getKeyPair();
      const thumbprint = await calculateJwkThumbprint(await exportJWK(publicKey));
      return { thumbprint, extractable: privateKey.extractable };
    },
    whoAmI: () =>
      Promise.all([
        api.get('/me').then(({ data }) => data.sub, codeOf),
        authFetch(`${settings.baseURL}/me`).then(async (it) => (await it.json()).sub, codeOf),
      ]),
  };
};
