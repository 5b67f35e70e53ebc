import { fail } from '@sveltejs/kit';

export function load({ locals: { auth } }) {
  // SvelteKit cannot serialise an error.
  const initial = { ...auth.getState(), error: undefined };
  const note = auth.axios.get('/notes/1').then(
    ({ data }) => `Note ${data.id} of ${data.user}`,
    () => 'No note',
  );
  // The promise is streamed after the page.
  return { initial, note };
}

export const actions = {
  async default({ request, locals: { auth } }) {
    const credentials = Object.fromEntries(await request.formData());
    const options = {
      skipAuth: true,
      validateStatus: (status) => status === 200 || status === 401,
    };
    const reply = await auth.axios.post('/auth/login', credentials, options);
    return reply.status === 401 ? fail(401) : auth.setSession(reply);
  },
};
