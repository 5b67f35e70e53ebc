import { redirect } from 'next/navigation';
import { getAuth } from './auth';

/** Calls the API for the private page at `path`. A visitor signs in first, and then comes back. */
export async function load<Data>(url: string, path: string): Promise<Data> {
  const auth = await getAuth();
  const isVisitor = () => auth.getState().status === 'anonymous';
  try {
    if (!isVisitor()) return (await auth.axios.get<Data>(url)).data;
  } catch (error) {
    // The call may have found that the session is over. Any other failure goes to error.tsx.
    if (!isVisitor()) throw error;
  }
  redirect(path === '/' ? '/login' : `/login?${new URLSearchParams({ next: path })}`);
}
