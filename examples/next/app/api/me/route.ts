import { getAuth } from '@/lib/auth';

export async function GET() {
  const auth = await getAuth();
  const headers = { 'Cache-Control': 'private, no-store' };
  if (auth.getState().status === 'anonymous') return new Response(null, { status: 401, headers });
  return Response.json((await auth.axios.get('/me')).data, { headers });
}
