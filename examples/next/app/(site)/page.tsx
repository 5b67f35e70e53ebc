import Link from 'next/link';
import { load } from '@/lib/load';
import { SignOutForm } from './sign-out-form';

export default async function Home({ searchParams }: PageProps<'/'>) {
  const { user } = await load<{ user: string }>('/me', '/', await searchParams);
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
      <SignOutForm />
    </>
  );
}
