import type { AuthClient } from 'axios-auth-client';
import { useAuth } from 'axios-auth-client/react';

// Your token's claims. Create the client with `createAuthClient<Claims>(api, options)`.
export type Claims = { sub: string; name: string };

export function Account({ auth }: { auth: AuthClient<Claims> }) {
  const { status, claims } = useAuth(auth);
  if (status === 'loading') return null;
  if (status === 'anonymous') return <a href="/login">Sign in</a>;
  return <button onClick={auth.logout}>Sign out {claims?.name}</button>;
}
