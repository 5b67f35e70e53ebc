'use server';

import { redirect } from 'next/navigation';
import { getAuth } from '@/lib/auth';

export async function signIn(form: FormData) {
  const auth = await getAuth();
  const { username, password } = Object.fromEntries(form);
  const { status, data } = await auth.axios.post(
    '/auth/login',
    { username, password },
    { skipAuth: true, validateStatus: (status) => status === 200 || status === 401 },
  );
  if (status === 401) redirect('/login?failed=1');
  // Most APIs send a user with their tokens. This one does not.
  await auth.setSession({ ...data, user: { name: username } });
  redirect('/');
}

export async function signOut() {
  await (await getAuth()).logout();
  redirect('/login');
}
