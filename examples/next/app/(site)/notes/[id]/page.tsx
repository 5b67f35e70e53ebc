import Link from 'next/link';
import { load } from '@/lib/load';

export default async function Note({ params }: PageProps<'/notes/[id]'>) {
  const path = `/notes/${encodeURIComponent((await params).id)}`;
  const { id, user } = await load<{ id: string; user: string }>(path, path);
  return (
    <>
      <h1>
        Note {id} of {user}
      </h1>
      <Link href="/">Home</Link>
    </>
  );
}
