import { redirect } from 'react-router';
import { authContext } from '../auth.server.js';

export async function action({ context }) {
  await context.get(authContext).logout();
  throw redirect('/me', 303);
}
