import { getAuth } from '@/lib/auth';

const headers = { 'Cache-Control': 'private, no-store' };

export async function GET() {
  const auth = await getAuth();
  const isVisitor = () => auth.getState().status === 'anonymous';
  try {
    if (!isVisitor()) return Response.json((await auth.axios.get('/me')).data, { headers });
  } catch {
    // The call may have found that the session is over.
    if (!isVisitor()) {
      return Response.json({ error: 'temporarily_unavailable' }, { status: 503, headers });
    }
  }
  return Response.json({ error: 'login_required' }, { status: 401, headers });
}
