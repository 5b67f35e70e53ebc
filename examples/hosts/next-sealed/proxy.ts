import { NextResponse } from 'next/server';
import { serverAuth } from './lib/auth';

// #region proxy
export const proxy = (incoming: Request) =>
  serverAuth.handle(incoming, (_auth, request) => NextResponse.next({ request }));

export const config = { matcher: '/((?!_next/|api/auth/|favicon.ico).*)' };
// #endregion
