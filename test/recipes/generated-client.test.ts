import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { createClient as generate } from '@hey-api/openapi-ts';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { connectGeneratedClient } from '../../examples/recipes/apps/generated-client.js';
import { overHttp, times } from '../support/client.js';

const responses = { 200: { description: 'OK' } };
const SPEC = {
  openapi: '3.0.3',
  info: { title: 'Notes', version: '1' },
  // Nothing is sent here: the recipe replaces it with the instance's own baseURL.
  servers: [{ url: '/from-the-spec' }],
  components: { securitySchemes: { bearer: { type: 'http', scheme: 'bearer' } } },
  security: [{ bearer: [] }],
  paths: {
    '/me': { get: { operationId: 'getMe', responses } },
    '/notes': {
      post: {
        operationId: 'addNote',
        requestBody: { content: { 'application/json': { schema: { type: 'object' } } } },
        responses,
      },
    },
  },
};

let folder, sdk, client;
beforeAll(async () => {
  // The generated code imports axios, so it goes inside the checkout, where git ignores it.
  mkdirSync('reports', { recursive: true });
  folder = mkdtempSync(resolve('reports/generated-'));
  await generate({
    input: SPEC,
    output: folder,
    plugins: ['@hey-api/client-axios', '@hey-api/typescript', '@hey-api/sdk'],
    logs: { file: false, level: 'silent' },
  });
  sdk = await import(/* @vite-ignore */ `${folder}/sdk.gen.ts`);
  ({ client } = await import(/* @vite-ignore */ `${folder}/client.gen.ts`));
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

async function connected() {
  const session = await overHttp();
  connectGeneratedClient(client, session.api);
  return session;
}

it("attaches the token to hey-api's calls, refreshes once and replays them", async () => {
  const { api, backend } = await connected();
  const interceptor = vi.fn((config) => config);
  api.interceptors.request.use(interceptor);
  backend.expire();
  const replies = await Promise.all([
    sdk.getMe(),
    ...times(3, (id) => sdk.addNote({ body: { id } })),
  ]);
  expect(replies.map(({ data }) => data)).toEqual([
    { user: 'first', path: '/me', body: '' },
    ...times(3, (id) => ({ user: 'first', path: '/notes', body: `{"id":${id}}` })),
  ]);
  expect([backend.refreshes, interceptor.mock.calls.length]).toEqual([1, 4]);
});

it("gives the client's own error when the session is over", async () => {
  const { backend } = await connected();
  backend.revokeAll();
  await expect(sdk.getMe({ throwOnError: true })).rejects.toMatchObject({
    code: 'ERR_SESSION_EXPIRED',
  });
});
