import { redirect } from 'next/navigation';
import { getAuth } from '@/lib/auth';

export async function POST(request: Request) {
  const auth = await getAuth();
  const credentials = Object.fromEntries(await request.formData());
  await auth.setSession(await auth.axios.post('/auth/login', credentials, { skipAuth: true }));
  redirect('/host/me');
}
