import Link from 'next/link';
import { load } from '@/lib/load';

export default async function Note({ params, searchParams }: PageProps<'/notes/[id]'>) {
  const name = decodeURIComponent((await params).id); // a page gets its params still encoded
  const path = `/notes/${encodeURIComponent(name)}`;
  const { id, user } = await load<{ id: string; user: string }>(path, path, await searchParams);
  return (
    <>
      <h1>
        Note {id} of {user}
      </h1>
      <Link href="/">Home</Link>
    </>
  );
}
