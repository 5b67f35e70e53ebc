import type { IncomingMessage, ServerResponse } from 'node:http';
import axios from 'axios';
import { createAuthClient, createCookieStore } from 'axios-auth-client';
import { parse, serialize } from 'cookie';

export function authFor(baseURL: string, request: IncomingMessage, response?: ServerResponse) {
  // #region jar
  const cookies = parse(request.headers.cookie ?? '');
  const store = createCookieStore({
    jar: {
      get: (name) => cookies[name],
      set: response && ((...cookie) => response.appendHeader('Set-Cookie', serialize(...cookie))),
    },
  });
  return createAuthClient(axios.create({ baseURL }), { refresh: '/auth/refresh', store });
  // #endregion
}
