import { serverAuth } from '@/lib/auth';

export const GET = (request: Request) =>
  serverAuth.handle(request, async (auth) => {
    if (auth.getState().status === 'anonymous') return new Response(null, { status: 401 });
    return Response.json((await auth.axios.get('/me')).data);
  });
