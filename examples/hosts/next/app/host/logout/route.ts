import { redirect } from 'next/navigation';
import { getAuth } from '@/lib/auth';

export async function POST() {
  await (await getAuth()).logout();
  redirect('/host/me');
}
