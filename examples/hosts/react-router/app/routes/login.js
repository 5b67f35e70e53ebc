import { redirect } from 'react-router';
import { logIn } from '../../../common/calls.js';
import { authContext } from '../auth.server.js';

export async function action({ request, context }) {
  await logIn(context.get(authContext), await request.formData());
  throw redirect('/me', 303);
}
