import { expect, it } from 'vitest';
import { API, signedIn } from '../support/client.js';

it.each([
  `${API}.other.example/me`,
  `${API}:8443/me`,
  `${API}@other.example/me`,
  `${API}:x@other.example/me`,
  '//other.example/me',
])('gives %s no token, between two requests to the API', async (url) => {
  const { api } = await signedIn();
  const adapter = async (config) => {
    const data = config.headers.has('Authorization');
    return { status: 200, statusText: '', headers: {}, config, data };
  };
  const gotToken = [];
  for (const next of [`${API}/1`, `${API}/2`, url, url, '/3', url]) {
    gotToken.push((await api.get(next, { adapter })).data);
  }
  expect(gotToken).toEqual([true, true, false, false, true, false]);
});
