/**
 * Lets a page on any origin read a response. Under jsdom, msw 3 responses must pass CORS checks,
 * and an app cannot add these headers to the mock's own responses.
 */
export function withCors({ headers }: Request, response: Response): Response {
  const origin = headers.get('origin');
  // The headers of a network error cannot be written.
  if (origin && response.type !== 'error') {
    const requested = headers.get('access-control-request-headers');
    if (requested) response.headers.set('Access-Control-Allow-Headers', requested);
    response.headers.set('Access-Control-Allow-Origin', origin);
    response.headers.set('Access-Control-Allow-Credentials', 'true');
    response.headers.set('Access-Control-Expose-Headers', 'WWW-Authenticate');
  }
  return response;
}
