import { stringify, type ParsedUrlQuery } from 'node:querystring';
import { redirect } from 'next/navigation';
import { getAuth } from './auth';

/** Calls the API for the page at `path` and `query`. A visitor signs in first, and comes back. */
export async function load<Data>(url: string, path: string, query: ParsedUrlQuery = {}) {
  const auth = await getAuth();
  const isVisitor = () => auth.getState().status === 'anonymous';
  try {
    if (!isVisitor()) return (await auth.axios.get<Data>(url)).data;
  } catch (error) {
    // The call may have found that the session is over. Any other failure goes to error.tsx.
    if (!isVisitor()) throw error;
  }
  const next = Object.keys(query).length ? `${path}?${stringify(query)}` : path;
  redirect(next === '/' ? '/login' : `/login?${stringify({ next })}`);
}
