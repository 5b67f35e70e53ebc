import type { AuthClient } from 'axios-auth-client';
import { useAuth } from 'axios-auth-client/react';
import { Navigate, Outlet, useLocation } from 'react-router';

// #region guards
export function SignedIn({ auth }: { auth: AuthClient }) {
  const { status, error } = useAuth(auth);
  const from = useLocation();
  if (status === 'loading') return <p>{error ? 'Reconnecting…' : 'Loading…'}</p>;
  return status === 'authenticated' ? (
    <Outlet />
  ) : (
    <Navigate to="/login" state={{ from }} replace />
  );
}

export function SignedOut({ auth }: { auth: AuthClient }) {
  const { status, error } = useAuth(auth);
  const { state } = useLocation();
  if (status === 'loading') return <p>{error ? 'Reconnecting…' : 'Loading…'}</p>;
  return status === 'anonymous' ? <Outlet /> : <Navigate to={state?.from ?? '/'} replace />;
}
// #endregion
