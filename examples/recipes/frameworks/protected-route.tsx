import type { AuthClient } from 'axios-auth-client';
import { useAuth } from 'axios-auth-client/react';
import { Navigate, Outlet, useLocation } from 'react-router';

// #region guards
export function SignedIn({ auth }: { auth: AuthClient }) {
  const { status, error, endedBy } = useAuth(auth);
  const location = useLocation();
  const from = endedBy === 'logout' ? undefined : location; // the next user starts at home
  if (status === 'loading') return <p>{error ? 'Reconnecting…' : 'Loading…'}</p>;
  return status === 'authenticated' ? (
    <Outlet />
  ) : (
    <Navigate to="/login" state={{ from }} replace />
  );
}

export function SignedOut({ auth }: { auth: AuthClient }) {
  const { status, error, endedBy } = useAuth(auth);
  const { state } = useLocation();
  if (status === 'loading') return <p>{error ? 'Reconnecting…' : 'Loading…'}</p>;
  if (status === 'authenticated') return <Navigate to={state?.from ?? '/'} replace />;
  return (
    <>
      {endedBy === 'expired' && <p role="alert">Your session has expired.</p>}
      <Outlet />
    </>
  );
}
// #endregion
