import type { AuthClientOptions, MaybePromise } from '../types.js';

/** The URL is slow to build, so only the app's own `headers` function asks for it. */
export type TokenHeaders = (
  accessToken: string | undefined,
  method: string,
  url: () => string,
) => MaybePromise<Readonly<Record<string, string>>>;

/** Makes the function that gives the headers in which a token travels. */
export function createTokenHeaders({ headers }: Pick<AuthClientOptions, 'headers'>): TokenHeaders {
  if (headers) return (accessToken, method, url) => headers({ accessToken, method, url: url() });

  // A header that is joined anew for each request has the engine copy the whole token each time.
  let known: [accessToken: string, bearer: Record<string, string>] | undefined;
  return (accessToken) => {
    if (!accessToken) return {};
    if (known?.[0] !== accessToken) {
      known = [accessToken, { Authorization: `Bearer ${accessToken}` }];
    }
    return known[1];
  };
}
