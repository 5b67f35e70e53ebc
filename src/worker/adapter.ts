import type { AxiosAdapter, AxiosResponse, InternalAxiosRequestConfig } from 'axios';
import { axios } from '../platform/axios.js';
import { listen } from '../platform/browser.js';
import { fieldsOf } from '../platform/guards.js';
import { deferred, noop, within } from '../platform/tasks.js';
import { callOf, isTextCall } from './call.js';
import type { Answer, Message, TextResponse } from './protocol.js';
import { activeWorker, installWorker, isForbiddenByPolicy } from './registration.js';

/** TypeScript has no type of its own for a `TrustedScriptURL`. */
type TrustedScriptUrl = object;

/** How long a call waits for the worker to install or wake, before it goes directly. */
const START_MS = 5000;

/** `stop` tells the worker to give the call up. */
function ask(worker: ServiceWorker, message: Message): [Promise<Answer>, stop: () => void] {
  const { port1, port2 } = new MessageChannel();
  const [answer, resolve] = deferred<Answer>();
  port1.onmessage = ({ data }) => resolve(fieldsOf(data));
  const unlisten = listen(worker, 'statechange', () => {
    if (worker.state === 'redundant') resolve({ error: 'The service worker was replaced.' });
  });
  worker.postMessage(message, [port2]);
  const stop = (): void => {
    port1.postMessage('abort');
    resolve({});
  };
  void answer.then(() => {
    unlisten();
    port1.close();
  });
  return [answer, stop];
}

/** A call cannot be taken back and sent directly, so the worker first shows that it listens. */
async function listeningWorker(workerUrl: unknown): Promise<ServiceWorker> {
  const worker = await activeWorker(workerUrl);
  const { problem, error } = await ask(worker, { type: 'ping' })[0];
  if (problem) throw new Error(problem);
  return error ? listeningWorker(workerUrl) : worker;
}

function settle(config: InternalAxiosRequestConfig, reply: TextResponse): AxiosResponse {
  const { status, statusText, body: data } = reply;
  const request = { responseURL: reply.url };
  const headers = new axios.AxiosHeaders(reply.headers);
  const response = { status, statusText, headers, data, config, request };
  if (!config.validateStatus || config.validateStatus(status)) return response;
  const code = status >= 400 && status < 500 ? 'ERR_BAD_REQUEST' : 'ERR_BAD_RESPONSE';
  const message = `Request failed with status code ${status}`;
  throw new axios.AxiosError(message, code, config, request, response);
}

async function sendThrough(
  worker: ServiceWorker,
  config: InternalAxiosRequestConfig,
  warn: (problem: string) => void,
): Promise<AxiosResponse> {
  const { signal, timeout } = config;
  if (signal?.aborted) throw new axios.CanceledError();
  const [answer, stop] = ask(worker, { type: 'call', call: callOf(config) });
  const unlisten = listen(signal, 'abort', stop);
  if (timeout && !(await within(timeout, answer))) stop();
  const { reply, id, error, problem } = await answer;
  unlisten();

  if (signal?.aborted) throw new axios.CanceledError();
  if (problem) warn(problem);
  // No reload can come between this and a synchronous store's write, as both are in one task.
  if (id) worker.postMessage({ type: 'taken', id } satisfies Message);
  if (reply) return settle(config, reply);
  if (error) throw new axios.AxiosError(`Network Error: ${error}`, 'ERR_NETWORK', config, {});
  throw new axios.AxiosError(`timeout of ${timeout}ms exceeded`, 'ECONNABORTED', config, {});
}

/**
 * An axios adapter that sends through a service worker, so that a reload during a refresh does not
 * lose the rotated token. Where the worker cannot run, calls go directly, with one warning.
 *
 * @param workerUrl Where the app serves `axios-auth-client/worker.js`, on the page's own origin.
 * A page that requires Trusted Types passes a `TrustedScriptURL`.
 * @example
 * const http = axios.create({ baseURL, adapter: createWorkerAdapter(workerUrl) });
 * createAuthClient(api, { refresh, store, http });
 */
export function createWorkerAdapter(workerUrl: string | URL | TrustedScriptUrl): AxiosAdapter {
  let hasWarned = false;
  /** The worker has kept one call waiting, and keeps no other until it has answered. */
  let isOverdue = false;
  let isForbidden = false;

  function warn(problem: string): undefined {
    const message = `the service worker cannot guard a refresh against a reload: ${problem}.`;
    if (!hasWarned) console.warn(`axios-auth-client: ${message}`);
    hasWarned = true;
  }

  async function findWorker(): Promise<ServiceWorker | undefined> {
    if (isOverdue || isForbidden) return undefined;
    const finding = listeningWorker(workerUrl).catch((error: Error) => warn(error.message));
    if (await within(START_MS, finding)) return finding;
    isOverdue = true;
    void finding.then(() => (isOverdue = false));
    return warn('it does not answer. Check that its URL serves axios-auth-client/worker.js');
  }

  /** WebKit tells a worker of no CSP violation, so each refresh would fail as if in an outage. */
  async function checkPolicy(worker: ServiceWorker, url: string): Promise<void> {
    if (!(await isForbiddenByPolicy(worker.scriptURL, new URL(url)))) return;
    isForbidden = true;
    warn('the Content Security Policy that it is served with forbids the call');
  }

  // A failure is reported at the first call, so a server render that makes none stays quiet.
  installWorker(workerUrl).catch(noop);

  const adapter: AxiosAdapter = async (config) => {
    const worker = isTextCall(config) ? await findWorker() : warn('the call is not text');
    if (!worker) return axios.getAdapter(['xhr', 'http', 'fetch'])(config);
    return sendThrough(worker, config, warn).catch((error: unknown) => {
      if (fieldsOf(error).code === 'ERR_NETWORK') void checkPolicy(worker, callOf(config).url);
      throw error;
    });
  };
  return Object.assign(adapter, { isWorkerAdapter: true });
}
