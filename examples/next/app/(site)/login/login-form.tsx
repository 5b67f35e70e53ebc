'use client';

import type { AuthState } from 'axios-auth-client';
import { useAuth } from 'axios-auth-client/react';
import { useActionState } from 'react';
import type { User } from '@/lib/auth';
import { auth } from '@/lib/page-auth';
import { signIn } from '../actions';

export function LoginForm({ initial, next }: { initial: AuthState<object, User>; next: string }) {
  // A link that leads here does not render the layout again. This tells it that the session is over.
  useAuth(auth, { initial });
  const [failure, action, isPending] = useActionState(signIn, undefined);
  return (
    <form action={action}>
      <p>Any name will do, with the password “demo”.</p>
      <input type="hidden" name="next" value={next} />
      <input
        name="username"
        aria-label="Name"
        placeholder="Name"
        defaultValue={failure?.username}
        required
      />{' '}
      <input name="password" aria-label="Password" placeholder="Password" type="password" />{' '}
      <button disabled={isPending}>Continue</button>
      <p role="alert">{failure?.message}</p>
    </form>
  );
}
