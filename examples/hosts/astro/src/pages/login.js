import { logIn } from '../../../common/calls.js';

export async function POST({ request, locals, redirect }) {
  await logIn(locals.auth, await request.formData());
  return redirect('/me', 303);
}
