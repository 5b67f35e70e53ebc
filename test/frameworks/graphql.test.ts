import axios from 'axios';
import { buildSchema, graphql, GraphQLError } from 'graphql';
import { http, HttpResponse } from 'msw';
import { expect, it, onTestFinished, vi } from 'vitest';
import { createGraphQLAuth } from '../../examples/recipes/frameworks/graphql.js';
import { API, serveMock } from '../msw/serve.js';

const schema = buildSchema(`
  type Query { me: String, required: String! }
  type Mutation { countVisit: Int, me: String }
`);

async function expiredSession() {
  const { mock, server } = serveMock({ refreshUrl: `${API}/auth/refresh` });
  const countVisit = vi.fn(() => 1);
  server.use(
    http.post(`${API}/graphql`, async (info) => {
      let user: unknown = new GraphQLError('No user', { extensions: { code: 'UNAUTHENTICATED' } });
      mock.protect(({ claims }) => void (user = claims.sub))(info);
      const { query: source } = (await info.request.json()) as any;
      const rootValue = { me: user, required: user, countVisit };
      return HttpResponse.json(await graphql({ schema, source, rootValue }));
    }),
  );
  const api = axios.create({ baseURL: API });
  const auth = createGraphQLAuth(api);
  onTestFinished(auth.dispose);
  await auth.setSession(mock.signIn());
  mock.expireAccessTokens();
  const ask = async (query) => (await api.post('/graphql', { query })).data;
  return { mock, api, ask, countVisit };
}

it.each(['me', 'required'])('replays { %s } after a 200 that refuses the token', async (field) => {
  const { mock, ask } = await expiredSession();
  expect(await ask(`{ ${field} }`)).toEqual({ data: { [field]: 'user' } });
  expect(mock.refreshCount).toBe(1);
});

it('does not repeat a mutation that partly succeeded', async () => {
  const { ask, countVisit } = await expiredSession();
  expect((await ask('mutation { countVisit me }')).data).toEqual({ countVisit: 1, me: null });
  expect(countVisit).toHaveBeenCalledOnce();
});

it('passes other errors on, and still refreshes for a 401', async () => {
  const { mock, api, ask } = await expiredSession();
  expect((await ask('{ unknown }')).errors).toHaveLength(1);
  expect(mock.refreshCount).toBe(0);
  expect((await api.get('/me')).status).toBe(200);
});
