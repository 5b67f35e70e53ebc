import { useAuth } from 'axios-auth-client/react';
import { auth } from './auth';

export function Banner() {
  const { endedBy } = useAuth(auth);
  return endedBy === 'expired' ? <p role="alert">Your session has expired.</p> : null;
}
