export default defineEventHandler((event) => serverAuth.logoutRoute(toWebRequest(event)));
