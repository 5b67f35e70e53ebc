/**
 * Lets a page on any origin read a response. Under jsdom, msw 3 answers beneath the CORS checks, and
 * an app has no way to add these headers to a response that is not its own.
 */
export function withCors({ headers }: Request, response: Response): Response {
  const origin = headers.get('origin');
  // The headers of a network error cannot be written.
  if (origin && response.type !== 'error') {
    const asked = headers.get('access-control-request-headers');
    if (asked) response.headers.set('Access-Control-Allow-Headers', asked);
    response.headers.set('Access-Control-Allow-Origin', origin);
    response.headers.set('Access-Control-Allow-Credentials', 'true');
    response.headers.set('Access-Control-Expose-Headers', 'WWW-Authenticate');
  }
  return response;
}
