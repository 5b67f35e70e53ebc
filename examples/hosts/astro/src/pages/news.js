export function GET({ cookies }) {
  cookies.set('theme', 'dark', { path: '/' });
  return new Response('News', { headers: { 'Cache-Control': 'public, max-age=600' } });
}
