import { redirect } from 'next/navigation';
import { getAuth } from '@/lib/auth';
import { localPath } from '@/lib/local-path';
import { LoginForm } from './login-form';

export default async function Login({ searchParams }: PageProps<'/login'>) {
  const next = localPath((await searchParams).next);
  const state = (await getAuth()).getState();
  if (state.status === 'authenticated') redirect(next);
  return <LoginForm initial={state} next={next} />;
}
