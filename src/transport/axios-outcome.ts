import type { AxiosResponse } from 'axios';
import { fieldsOf, hasMethods, isFunction, isObject, isStream } from '../platform/guards.js';
import { teeNodeStream, type NodeStream } from '../platform/node-streams.js';
import { noop } from '../platform/tasks.js';
import { sourceOf } from '../platform/url.js';
import { isEndless, jsonOf, readBody } from '../tokens/body.js';
import { viewHeaders } from '../tokens/reply.js';
import type { ResponseView } from '../types.js';
import type { Config } from './axios-config.js';
import type { Outcome } from './outgoing.js';

/** What an adapter gave, with `data` still raw. */
export interface AxiosOutcome extends Outcome {
  response?: AxiosResponse;
  /** Set if the adapter rejected, be it for the status or the network. */
  rejection?: { error: unknown };
}

/** A chain of causes may run in a circle. */
const MAX_DEPTH = 8;

/** Points an error or a response at the app's own config, and hides what holds the sent headers. */
export function hideToken(holder: unknown, config: Config, depth = 0): void {
  if (!isObject(holder) || depth > MAX_DEPTH) return;
  // Some versions of the fetch adapter wrap their error in another.
  hideToken(holder.cause, config, depth + 1);
  hideToken(holder.response, config, depth + 1);
  if (holder.config) holder.config = config;
  const { request } = holder;
  if (request) {
    // V8 adds a hidden property much faster than it hides one that is there.
    delete holder.request;
    Object.defineProperty(holder, 'request', {
      value: request,
      writable: true,
      configurable: true,
    });
  }
  if (isObject(holder.data) && hasMethods(holder.data, 'pipe', 'on')) {
    hideTokenInStream(holder.data as unknown as NodeStream, config);
  }
}

/** Node's response stream leads to its request, and so do the errors that it may yet emit. */
function hideTokenInStream(stream: NodeStream, config: Config): void {
  Object.assign(stream, { [Symbol.for('nodejs.util.inspect.custom')]: () => '[stream]' });
  // Unlike a listener for 'error', the monitor does not make an error count as handled.
  stream.on(stream.constructor.errorMonitor, (error) => hideToken(error, config));
}

/** Where redirects led, as far as the adapter tells: the fetch adapter does not. */
export function finalUrl({ response }: AxiosOutcome): string | undefined {
  const request = fieldsOf(response?.request);
  const isXhr = hasMethods(request, 'open');
  return sourceOf(isXhr ? request.responseURL : fieldsOf(request.res).responseUrl);
}

/** Reading a stream uses it up, so the response is given a twin in its place. */
function copyOfBody(response: AxiosResponse): unknown {
  const data: unknown = response.data;
  if (!isStream(data)) return data;
  if (isEndless(viewHeaders(response.headers))) return undefined;
  const [kept, copy] = hasMethods(data, 'tee')
    ? (data as ReadableStream).tee()
    : teeNodeStream(data as NodeStream);
  response.data = kept;
  return copy;
}

export function viewOf(
  { status, response }: AxiosOutcome,
  method: string,
  url: string,
): ResponseView {
  let json: Promise<unknown> | undefined;
  return {
    status,
    method,
    url,
    headers: viewHeaders(response?.headers),
    json: () => (json ??= jsonOf(() => response && readBody(copyOfBody(response), true))),
  };
}

/** An unread stream holds its socket. */
export function discard({ response }: AxiosOutcome): void {
  const data: unknown = response?.data;
  const { destroy, cancel } = fieldsOf(data);
  const close = destroy ?? cancel;
  if (isStream(data) && isFunction(close)) Promise.resolve(close.call(data)).catch(noop);
}
