import { Suspense } from 'react';
import { Await } from 'react-router';
import { readNoteLate } from '../../../common/calls.js';
import { authContext } from '../auth.server.js';

export const loader = ({ context }) => ({ note: readNoteLate(context.get(authContext)) });

export default function Stream({ loaderData }) {
  return (
    <Suspense fallback="Loading">
      <Await resolve={loaderData.note}>{(note) => <p>{note}</p>}</Await>
    </Suspense>
  );
}
