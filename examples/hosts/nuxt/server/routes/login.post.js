import { logIn } from '../../../common/calls.js';

export default defineEventHandler(async (event) => {
  await logIn(event.context.auth, await readFormData(event));
  return sendRedirect(event, '/me', 303);
});
