import { createMockAuthServer } from 'axios-auth-client/msw';
import { http, HttpResponse } from 'msw';
import { setupServer } from 'msw/node';
import { auth } from './auth';

const API = 'https://api.example.test';
export const mock = createMockAuthServer({ refreshUrl: `${API}/auth/refresh`, format: {} });
const me = mock.protect(({ claims }) => HttpResponse.json({ id: claims.sub }));
const server = setupServer(...mock.handlers, http.get(`${API}/me`, me));

beforeAll(() => server.listen());
beforeEach(() => mock.reset(auth));
afterAll(() => mock.reset(auth).then(() => server.close()));
