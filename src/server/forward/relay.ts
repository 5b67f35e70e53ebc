import type {
  AxiosInstance,
  AxiosRequestConfig,
  AxiosResponse,
  InternalAxiosRequestConfig,
} from 'axios';
import { isAuthError } from '../../index.js';
import { getAdapter } from '../../platform/axios.js';
import { listen } from '../../platform/browser.js';
import { MAX_REPLAY_BYTES, openUpload, toNodeStream, toWebStream, type Upload } from './bodies.js';
import { headersForApi } from './headers.js';
import { responseForBrowser } from './response.js';
import type { Mapping } from './target.js';

/** Why the API's response did not come. */
export type Mishap =
  'no-session' | 'outage' | 'not-replayed' | 'bad-body' | 'gone' | 'timeout' | 'unreachable';

/** How long the API may keep silent before its headers, where `axios.timeout` does not say. */
const DEFAULT_PATIENCE_MS = 60_000;

/** The bytes pass as they are, and every status and redirect goes to the browser. */
const AS_IT_IS: AxiosRequestConfig = {
  baseURL: '',
  transformRequest: [],
  transformResponse: [],
  responseType: 'stream',
  validateStatus: null,
  maxRedirects: 0,
  maxBodyLength: -1,
  maxContentLength: -1,
  decompress: true,
  // It would also end a stream of events that keeps quiet for a while.
  timeout: 0,
};

function mishapOf(error: unknown): Mishap {
  if (!isAuthError(error)) return 'unreachable';
  if (error.code === 'ERR_BODY_CONSUMED') return 'not-replayed';
  return error.code.startsWith('ERR_SESSION') ? 'no-session' : 'outage';
}

/** A body that says it is small is read first. Any other streams, and is replayed if it was small. */
async function sendWithBody(
  api: AxiosInstance,
  config: AxiosRequestConfig,
  upload: Upload,
  length: string | null,
): Promise<AxiosResponse | 'bad-body'> {
  if (length && Number(length) <= MAX_REPLAY_BYTES) {
    const data = await upload.whole();
    return data ? api.request({ ...config, data }) : 'bad-body';
  }
  const chunks = await upload.chunks(length ? Number(length) : undefined);
  // Some hosts give every DELETE a body, and some APIs refuse one that comes in chunks.
  if (!chunks) return api.request(config);
  const adapter: object = getAdapter(api.defaults as unknown as InternalAxiosRequestConfig);
  const isHttp = 'adapterName' in adapter && adapter.adapterName === 'http';
  const nodeStream = isHttp && toNodeStream(chunks);
  // Left to itself, Node's http module sends the body of a DELETE or an OPTIONS with no framing.
  // HTTP/2 has its own, and forbids this header.
  const isHttp1 = !!nodeStream && Number(api.defaults.httpVersion) !== 2;
  const chunked = isHttp1 && { 'transfer-encoding': 'chunked' };
  try {
    return await api.request({
      ...config,
      ...(isHttp && !nodeStream && { adapter: 'fetch' }),
      headers: { ...config.headers, ...(length ? { 'content-length': length } : chunked) },
      data: nodeStream || toWebStream(chunks),
    });
  } catch (error) {
    const data = isAuthError(error, 'ERR_BODY_CONSUMED') && (await upload.whole());
    if (!data) throw error;
    return api.request({ ...config, data });
  }
}

/**
 * Sends the browser's request on through the session's instance, which attaches and refreshes.
 *
 * @param tokens Gives those that no header of the response may show.
 */
export async function relay(
  api: AxiosInstance,
  request: Request,
  mapping: Mapping,
  tokens: () => string[],
): Promise<Response | Mishap> {
  const { method, body, signal } = request;
  const call = new AbortController();
  const stop = (): void => call.abort();
  if (signal.aborted) return 'gone';
  listen(signal, 'abort', stop);

  let timer: ReturnType<typeof setTimeout> | undefined;
  let isAnswered = false;
  /** An upload that goes on is no silence of the API's. */
  function restartTimer(): void {
    clearTimeout(timer);
    if (!isAnswered) timer = setTimeout(stop, api.defaults.timeout || DEFAULT_PATIENCE_MS);
  }
  restartTimer();

  const upload = body && openUpload(body, restartTimer);
  const config: AxiosRequestConfig = {
    ...AS_IT_IS,
    method,
    url: mapping.target.href,
    allowAbsoluteUrls: true,
    headers: headersForApi(request, api.defaults),
    fetchOptions: { redirect: 'manual', next: { revalidate: 0 } },
    signal: call.signal,
  };
  const stopped = new Promise<never>((_, reject) => listen(call.signal, 'abort', reject));
  try {
    const sending = upload
      ? sendWithBody(api, config, upload, request.headers.get('content-length'))
      : api.request(config);
    const response = await Promise.race([sending, stopped]);
    if (response === 'bad-body') return response;
    return responseForBrowser(response, { method, mapping, tokens: tokens(), stop });
  } catch (error) {
    const hasTimedOut = call.signal.aborted;
    stop();
    if (signal.aborted) return 'gone';
    if (upload?.hasBrokenOff()) return 'bad-body';
    return hasTimedOut ? 'timeout' : mishapOf(error);
  } finally {
    isAnswered = true;
    clearTimeout(timer);
  }
}
