import Link from 'next/link';
import { load } from '@/lib/load';
import { signOut } from './actions';

export default async function Home() {
  const { user } = await load<{ user: string }>('/me', '/');
  return (
    <>
      <h1>Hello, {user}</h1>
      <details>
        <summary>Notes</summary>
        {[1, 2, 3, 4, 5].map((id) => (
          <p key={id}>
            <Link href={`/notes/${id}`} prefetch>
              Note {id}
            </Link>
          </p>
        ))}
      </details>
      <form action={signOut}>
        <button>Sign out on the server</button>
      </form>
    </>
  );
}
