import { load } from '@/lib/load';

export default async function Note({ params, searchParams }: PageProps<'/notes/[id]'>) {
  const url = `/notes/${encodeURIComponent((await params).id)}`;
  const { id, user } = await load<{ id: string; user: string }>(url, (await searchParams).retry);
  return (
    <h1>
      Note {id} of {user}
    </h1>
  );
}
