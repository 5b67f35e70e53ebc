import { createServerAuth } from 'axios-auth-client/server';
import { cookies } from 'next/headers';
import { cache } from 'react';
import { peers, sessions } from './sessions';

export type User = { name: string };

// #region server
export const serverAuth = createServerAuth({
  axios: { baseURL: process.env.NEXT_PUBLIC_API_URL, timeout: 10_000 },
  secret: process.env.AUTH_SECRET!,
  refresh: '/auth/refresh',
  revoke: '/auth/logout',
  readReply: (body) => ({ user: body.user as User }),
  sessions,
  peers,
});

export const getAuth = cache(async () => serverAuth.clientFor(await cookies()));
// #endregion
