import { Suspense } from 'react';
import { getAuth } from '@/lib/auth';

async function Note() {
  const { axios } = await getAuth();
  await axios.get('/public', { skipAuth: true });
  return axios.get('/notes/1').then(
    ({ data }) => <p>{`Note ${data.id} of ${data.user}`}</p>,
    () => <p>No note</p>,
  );
}

export default function Stream() {
  return (
    <Suspense fallback="Loading">
      <Note />
    </Suspense>
  );
}
