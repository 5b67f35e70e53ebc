'use client';

import type { AuthState } from 'axios-auth-client';
import { useAuth } from 'axios-auth-client/react';
import { useRouter } from 'next/navigation';
import { useEffect, type ReactNode } from 'react';
import type { User } from '@/lib/auth';
import { auth } from '@/lib/page-auth';
import { signOut } from './actions';
import { SessionBar } from './session-bar';

type Props = { initial: AuthState<object, User>; children: ReactNode };

/** Shows the server's pages only while they are those of the user who is signed in now. */
export function Session({ initial, children }: Props) {
  // #region follow
  const { status, user, endedBy } = useAuth(auth, { initial });
  const isStale = user?.name !== initial.user?.name; // compare whatever identifies your user
  const router = useRouter();

  useEffect(() => {
    if (!isStale) return;
    // This also drops the pages that Next.js keeps for Back and for prefetched links.
    const redraw = () => navigator.onLine && router.refresh();
    redraw();
    const timer = setInterval(redraw, 3000); // a logout may not have reached the server yet
    return () => clearInterval(timer);
  }, [isStale, router]);
  // #endregion

  useEffect(() => {
    const listening = new AbortController();
    const options = { signal: listening.signal };
    // Back can bring a page out of the browser's cache just as it was left, so it is left hidden.
    addEventListener('pagehide', ({ persisted }) => (document.body.hidden = persisted), options);
    addEventListener('pageshow', ({ persisted }) => persisted && location.reload(), options);
    // Only the server knows of a logout in which no page's client took part.
    const check = () => auth.getState().sessionId && auth.refresh().catch(() => {});
    addEventListener('focus', check, options);
    return () => listening.abort();
  }, []);

  if (isStale && status === 'anonymous') {
    const [message, button] =
      endedBy === 'logout'
        ? ['Signing out. You are still signed in until the server confirms it.', 'Try again']
        : ['You need to sign in again.', 'Sign in'];
    return (
      <form action={signOut}>
        <p role="status">{message}</p>
        <button>{button}</button>
      </form>
    );
  }
  if (isStale) return <p role="status">One moment…</p>;

  // The key resets the state of every component for the next user.
  return (
    <div key={user?.name}>
      {status !== 'loading' && <SessionBar user={user} />}
      <main>{children}</main>
    </div>
  );
}
