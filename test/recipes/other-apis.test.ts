import axios from 'axios';
import { expect, it } from 'vitest';
import { billingService, serviceWithKey, withFiles } from '../../examples/recipes/other-apis.js';
import { createBackend } from '../support/backend.js';
import { overHttp } from '../support/client.js';

it("gets another API's token with the session's refresh token", async () => {
  const { auth, backend, baseURL } = await overHttp();
  const filesApi = axios.create({ baseURL });
  const { filesFetch } = withFiles(auth, filesApi);
  expect([(await filesApi.get('/a')).status, (await filesFetch(`${baseURL}/b`)).status]).toEqual([
    200, 200,
  ]);
  expect(backend.calls('/refresh').map(({ json }) => json.resource)).toEqual(['urn:files']);
});

it.each([
  [
    '/token',
    'scope=billing',
    (baseURL) => billingService({ baseURL, tokenUrl: '/token', clientId: 'a', clientSecret: 'b' }),
  ],
  ['/login', '"apiKey":"key"', (baseURL) => serviceWithKey(axios.create({ baseURL }), 'key')],
])("gets a service's token from %s", async (path, field, create) => {
  const backend = createBackend();
  backend.on(path, () => ({ body: backend.signIn('billing') }));
  expect((await create(await backend.listen()).get('/me')).data.user).toBe('billing');
  expect(backend.calls(path)[0].body).toContain(field);
});
