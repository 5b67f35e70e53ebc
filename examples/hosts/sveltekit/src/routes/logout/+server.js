import { redirect } from '@sveltejs/kit';

export async function POST({ locals, fetch, url }) {
  if (url.searchParams.has('subrequest')) await fetch('/me');
  await locals.auth.logout();
  redirect(303, '/me');
}
