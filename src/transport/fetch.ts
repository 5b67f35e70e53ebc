import type { AxiosResponse } from 'axios';
import { errorForRequest, isAuthError } from '../errors.js';
import { axios } from '../platform/axios.js';
import { listen } from '../platform/browser.js';
import { check, checkOptions, FUNCTION } from '../platform/checks.js';
import { fieldsOf, isObject, isStream } from '../platform/guards.js';
import { parseUrl, resolveUrl, sourceOf } from '../platform/url.js';
import { isEndless, jsonOf, readResponse } from '../tokens/body.js';
import type { AuthClient } from '../types.js';
import { LINK, type Link, type Outcome, type Outgoing } from './outgoing.js';

interface FetchOutcome extends Outcome {
  response?: Response;
  error?: unknown;
}

type Send = (headers: Headers, credentials?: RequestCredentials) => Promise<Response>;

function isRequest(value: unknown): value is Request {
  return isObject(value) && 'clone' in value;
}

/** Older React Native gives a signal no reason, and has no `DOMException`. */
function abortReason(signal: AbortSignal): Error {
  const reason = signal.reason as Error | undefined;
  if (reason !== undefined) return reason;
  return Object.assign(new Error('The operation was aborted.'), { name: 'AbortError' });
}

function waitUnlessAborted<T>(
  signal: AbortSignal | null | undefined,
  work: Promise<T>,
): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(abortReason(signal));
    if (signal.aborted) abort();
    work.finally(listen(signal, 'abort', abort)).then(resolve, reject);
  });
}

/** `AuthError.response` has one shape, whichever transport was used. */
function asAxiosResponse({ status, statusText, headers }: Response): Partial<AxiosResponse> {
  const copy = new axios.AxiosHeaders();
  headers.forEach((value, name) => copy.set(name, value));
  return { status, statusText, headers: copy };
}

function outgoing(
  link: Link,
  url: URL,
  request: Request | undefined,
  init: RequestInit,
  send: Send,
): Outgoing<FetchOutcome> & { refusalBody?: Promise<unknown> } {
  const isApi = link.isApi(url);
  const method = (init.method ?? request?.method ?? 'GET').toUpperCase();
  const ownHeaders = new Headers(init.headers ?? request?.headers);
  const signal = init.signal === undefined ? request?.signal : init.signal;
  // A `Request` says 'same-origin' when it was told nothing.
  const wantsDefault =
    !init.credentials && (request?.credentials ?? 'same-origin') === 'same-origin';
  const credentials = isApi && link.sendsCookies && wantsDefault ? 'include' : undefined;

  return {
    method,
    site: url,
    href: () => url.href,
    isApi,
    own: ownHeaders.get('authorization') || undefined,
    sessionId: link.sessionId(),
    isReplayable: !isStream(init.body),

    async send(tokenHeaders = {}) {
      if (signal?.aborted) throw abortReason(signal);
      const headers = new Headers(ownHeaders);
      for (const [name, value] of Object.entries(tokenHeaders)) headers.set(name, value);
      try {
        const response = await send(headers, credentials);
        return { status: response.status, response };
      } catch (error) {
        if (signal?.aborted) throw error;
        return { status: 0, error };
      }
    },

    wait: (work) => waitUnlessAborted(signal, work),

    view({ status, response }) {
      const source = sourceOf(response?.url);
      if (source && !link.isApi(resolveUrl(source))) return undefined;
      const headers = response?.headers ?? new Headers();
      let json: Promise<unknown> | undefined;
      const read = (): unknown =>
        response && !isEndless(headers) && readResponse(response.clone(), true);
      return { status, method, url: url.href, headers, json: () => (json ??= jsonOf(read)) };
    },

    discard({ response }) {
      // Reading it frees the connection, and an ended session's error wants the body.
      this.refusalBody = response && readResponse(response).catch(() => undefined);
    },

    ownError: (error, refusal) =>
      errorForRequest(
        error,
        undefined,
        refusal?.response && (asAxiosResponse(refusal.response) as AxiosResponse),
      ),
  };
}

/**
 * Makes a drop-in `fetch` on a client's session. It attaches, refreshes and replays as the axios
 * instance does, for the same origins, and rejects with the same `AuthError`s.
 *
 * @param auth A client, an audience or a service.
 * @param options.fetch The `fetch` to send with. Default: the global one at the time of each call.
 */
export function createAuthFetch(
  auth: Pick<AuthClient<unknown>, 'getAccessToken'>,
  options: { fetch?: typeof fetch } = {},
): typeof fetch {
  DEV: check('auth', auth, [
    (value) => isObject(value) && LINK in value,
    'what createAuthClient returned',
  ]);
  DEV: checkOptions(options, { fetch: FUNCTION });
  const link = (auth as typeof auth & { [LINK]: Link })[LINK];

  const firstFetch = globalThis.fetch;

  return async function authFetch(input, init): Promise<Response> {
    // A `Request` may stand for `init`, but a spread would miss its fields.
    if (isRequest(init)) return authFetch(new Request(input, init), undefined);
    // The global one may be patched later, as msw does, or be replaced by this very function.
    const baseFetch: typeof fetch = options.fetch ?? (fetch === authFetch ? firstFetch : fetch);
    const request = isRequest(input) ? input : undefined;
    // A `URL` can be changed while the request waits, so it is read once.
    const target = request?.url ?? (input as string | URL).toString();
    const url = parseUrl(target);
    // The client's own calls to the auth server say `skipAuth`.
    if (!url || fieldsOf(init).skipAuth) return baseFetch(input, init);

    // Giving `fetch` any `init` resets a request's referrer, and a clone may lose its signal.
    const { referrer, referrerPolicy, signal } = request ?? {};
    const settings = { ...(request && { referrer, referrerPolicy, signal }), ...init };
    const sent = outgoing(link, url, request, init ?? {}, (headers, credentials) =>
      baseFetch(request?.clone() ?? target, {
        ...settings,
        headers,
        ...(credentials && { credentials }),
      }),
    );
    try {
      const { response, error } = await link.exchange(sent);
      if (!response) throw error;
      return response;
    } catch (error) {
      if (isAuthError(error) && error.response && sent.refusalBody) {
        error.response.data = await sent.wait(sent.refusalBody);
      }
      throw error;
    }
  };
}
