import { getAuth } from '@/lib/auth';

export async function greet() {
  const auth = await getAuth();
  if (auth.getState().status === 'anonymous') return 'Hello, visitor';
  return `Hello, ${(await auth.axios.get('/me')).data.user}`;
}
