import axios from 'axios';
import { createAuthClient } from 'axios-auth-client';
import type { User } from './auth';

// #region page
export const api = axios.create({ baseURL: process.env.NEXT_PUBLIC_API_URL, timeout: 10_000 });
export const auth = createAuthClient(api, {
  httpOnly: 'refresh',
  http: axios.create(), // the two routes are this site's, not the API's
  refresh: '/api/auth/refresh',
  revoke: '/api/auth/logout',
  readReply: (body) => ({ user: body.user as User }),
});
// #endregion
