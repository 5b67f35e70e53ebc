export async function POST({ locals, redirect }) {
  await locals.auth.logout();
  return redirect('/me', 303);
}
