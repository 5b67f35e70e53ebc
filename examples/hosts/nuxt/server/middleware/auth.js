import onHeaders from 'on-headers';

// #region middleware
export default defineEventHandler(async (event) => {
  event.context.auth ??= await serverAuth.clientFor({
    get: (name) => getCookie(event, name),
    set(name, value, attributes) {
      setCookie(event, name, value, attributes);
      onHeaders(event.node.res, () => setHeader(event, 'Cache-Control', 'private, no-store'));
    },
  });
  // Nitro hands this to useFetch's subrequests, whose own cookies would be dropped.
  event.context._platform = { ...event.context._platform, auth: event.context.auth };
  await event.context.auth.getAccessToken().catch(() => {}); // refresh before any header is sent
});
// #endregion
