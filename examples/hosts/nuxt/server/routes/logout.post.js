export default defineEventHandler(async (event) => {
  await event.context.auth.logout();
  return sendRedirect(event, '/me', 303);
});
