import axios from 'axios';
import { attachAudience } from 'axios-auth-client';
import { expect, it } from 'vitest';
import { boundSession, claimsOf, hashOf, signerOf } from './support.js';

it("signs an audience's call and its requests with the session's key", async () => {
  const { auth, backend, thumbprint } = await boundSession();
  const filesApi = axios.create({ baseURL: 'https://files.example.com', adapter: backend.adapter });
  const files = attachAudience(auth, filesApi, { resource: 'files' });
  await filesApi.get('/me');
  const [token, request] = [await files.getAccessToken(), backend.seen[1]];
  expect(await Promise.all(backend.seen.map(signerOf))).toEqual([thumbprint, thumbprint]);
  expect([request.headers.authorization, claimsOf(request).ath]).toEqual([
    `DPoP ${token}`,
    hashOf(token),
  ]);
});
