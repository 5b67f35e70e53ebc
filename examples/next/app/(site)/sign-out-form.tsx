'use client';

import { auth } from '@/lib/page-auth';
import { signOut } from './actions';

export function SignOutForm() {
  // The action works with no script. `onSubmit` tells the other tabs at once, as this one may be
  // closed before the answer comes. The API may then be asked to revoke the session twice.
  return (
    <form action={signOut} onSubmit={auth.logout}>
      <button>Sign out on the server</button>
    </form>
  );
}
