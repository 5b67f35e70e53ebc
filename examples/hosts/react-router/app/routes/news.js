export function loader() {
  const headers = { 'Cache-Control': 'public, max-age=600', 'Set-Cookie': 'theme=dark' };
  return new Response('News', { headers });
}
