import { isAxiosError } from 'axios';
import { redirect } from 'next/navigation';
import { getAuth } from './auth';

/** Calls the API for a protected Server Component. `isRetry` is the page's `?retry` parameter. */
export async function load<Data>(url: string, isRetry: unknown): Promise<Data> {
  const auth = await getAuth();
  if (auth.getState().status === 'anonymous') redirect('/login');
  try {
    return (await auth.axios.get<Data>(url)).data;
  } catch (error) {
    // The API has revoked the token early. A component cannot refresh, but the proxy now will.
    if (isAxiosError(error) && error.response?.status === 401 && !isRetry) redirect('?retry=1');
    throw error;
  }
}
