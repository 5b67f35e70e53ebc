'use client';

import type { AuthState } from 'axios-auth-client';
import { useAuth } from 'axios-auth-client/react';
import Link from 'next/link';
import { useRouter } from 'next/navigation';
import { useState } from 'react';
import type { User } from '@/lib/auth';
import { api, auth } from '@/lib/page-auth';

export function SessionBar({ initial }: { initial: AuthState<object, User> }) {
  const { status, user } = useAuth(auth, { initial });
  const [answer, setAnswer] = useState('');
  const router = useRouter();

  async function callApi() {
    setAnswer('');
    setAnswer(await api.get('/me').then(({ data }) => `The API says: ${data.user}`, String));
  }

  async function signOut() {
    setAnswer('');
    await auth.logout();
    router.refresh();
  }

  return status === 'authenticated' ? (
    <header>
      <p>Signed in as {user?.name}</p>
      <button onClick={callApi}>Call the API</button>{' '}
      <button onClick={signOut}>Sign out in the page</button> <output>{answer}</output>
    </header>
  ) : (
    <header>
      <Link href="/login">Sign in</Link>
    </header>
  );
}
