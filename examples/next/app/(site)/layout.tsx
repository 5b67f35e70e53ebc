import type { ReactNode } from 'react';
import { getAuth } from '@/lib/auth';
import { Session } from './session';

export default async function SiteLayout({ children }: { children: ReactNode }) {
  const auth = await getAuth();
  return <Session initial={auth.getState()}>{children}</Session>;
}
