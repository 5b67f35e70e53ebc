export default defineEventHandler((event) => {
  setHeader(event, 'Cache-Control', 'public, max-age=600');
  setCookie(event, 'theme', 'dark');
  return 'News';
});
