import { redirect } from '@sveltejs/kit';
import { logIn } from '../../../../common/calls.js';

export const actions = {
  async default({ request, locals, fetch, url }) {
    // SvelteKit's fetch runs the hooks again, and copies their cookies to this response.
    if (url.searchParams.has('subrequest')) await fetch('/me');
    await logIn(locals.auth, await request.formData());
    redirect(303, '/me');
  },
};
