'use server';

import { isAxiosError } from 'axios';
import { redirect } from 'next/navigation';
import { getAuth } from '@/lib/auth';
import { localPath } from '@/lib/local-path';

/** What the login form shows after a failure. */
export type Failure = { username: string; message: string } | undefined;

export async function signIn(_last: Failure, form: FormData): Promise<Failure> {
  const auth = await getAuth();
  const username = String(form.get('username'));
  const credentials = { username, password: form.get('password') };
  try {
    const { data } = await auth.axios.post('/auth/login', credentials, { skipAuth: true });
    // Most APIs send a user with their tokens. This one does not.
    await auth.setSession({ ...data, user: { name: username } });
  } catch (error) {
    const isWrong = isAxiosError(error) && error.response?.status === 401;
    return { username, message: isWrong ? 'Wrong password.' : 'Signing in failed. Try again.' };
  }
  redirect(localPath(form.get('next')));
}

export async function signOut() {
  await (await getAuth()).logout();
  redirect('/login');
}
