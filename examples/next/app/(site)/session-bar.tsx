'use client';

import Link from 'next/link';
import { useState } from 'react';
import type { User } from '@/lib/auth';
import { api, auth } from '@/lib/page-auth';

export function SessionBar({ user }: { user?: User }) {
  const [answer, setAnswer] = useState('');

  async function callApi() {
    setAnswer('');
    try {
      setAnswer(`The API says: ${(await api.get('/me')).data.user}`);
    } catch {
      setAnswer('The API cannot be reached. Try again.');
    }
  }

  return user ? (
    <header>
      <p>Signed in as {user.name}</p>
      <button onClick={callApi}>Call the API</button>{' '}
      <button onClick={auth.logout}>Sign out in the page</button> <output>{answer}</output>
    </header>
  ) : (
    <header>
      <Link href="/login">Sign in</Link>
    </header>
  );
}
