import { greet } from '../../../../common/calls.js';

export async function load({ locals: { auth } }) {
  const greeting = await greet(auth);
  // For a client in the page. SvelteKit cannot serialise an error.
  return { greeting, initial: { ...auth.getState(), error: undefined } };
}
