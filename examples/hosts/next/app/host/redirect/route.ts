import { redirect } from 'next/navigation';
import { greet } from '../greet';

export async function GET() {
  await greet();
  redirect('/host/me');
}
