import { redirect } from 'react-router';
import { greet } from '../../../common/calls.js';
import { authContext } from '../auth.server.js';

export const middleware = [
  async ({ context }) => {
    await greet(context.get(authContext));
    throw redirect('/me', 303);
  },
];

export default function Guarded() {
  return <p>Nobody gets here.</p>;
}
