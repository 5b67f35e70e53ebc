import axios from 'axios';
import { expect, it } from 'vitest';
import { messageFor } from '../../examples/recipes/frameworks/translate.js';
import { API, serveMock } from '../msw/serve.js';
import { clientFor } from '../support/client.js';

it("words the client's errors by their code, and any other in general", async () => {
  const { mock } = serveMock();
  const { api, auth } = clientFor(axios.create({ baseURL: API }));
  expect(await auth.setSession({}).catch(messageFor)).toMatch('fehlgeschlagen');
  await auth.setSession(mock.signIn());
  expect(await api.get('/missing').catch(messageFor)).toMatch('schiefgegangen');
  mock.revokeSessions();
  expect(await api.get('/me').catch(messageFor)).toMatch('abgelaufen');
});
