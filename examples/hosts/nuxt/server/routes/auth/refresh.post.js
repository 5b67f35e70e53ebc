export default defineEventHandler((event) => serverAuth.refreshRoute(toWebRequest(event)));
