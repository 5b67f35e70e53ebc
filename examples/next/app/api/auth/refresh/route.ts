import { serverAuth } from '@/lib/auth';

export const POST = serverAuth.refreshRoute;
