import type { ReactNode } from 'react';
import { getAuth } from '@/lib/auth';
import { SessionBar } from './session-bar';

export default async function SiteLayout({ children }: { children: ReactNode }) {
  const auth = await getAuth();
  return (
    <>
      <SessionBar initial={auth.getState()} />
      <main>{children}</main>
    </>
  );
}
