import { axios } from '../platform/axios.js';
import { isPrerendering, listen } from '../platform/browser.js';
import type { Config } from './axios-config.js';

/**
 * When the request's `timeout` runs out. It covers every attempt and wait together. A prerendered
 * page may wait any time for its refresh, so there it covers each attempt by itself.
 */
export function deadlineOf(config: Config): number | undefined {
  const { timeout } = config;
  return timeout && !isPrerendering() ? performance.now() + Number(timeout) : undefined;
}

export function timeoutMessage({ timeoutErrorMessage, timeout }: Config): string {
  return timeoutErrorMessage ?? `timeout of ${timeout}ms exceeded`;
}

/** Needed before each send: the http adapter delivers a whole POST on an aborted signal. */
export function cancellationOf(config: Config): Error | undefined {
  const reason = config.cancelToken?.reason as Error | undefined;
  return (
    reason ??
    (config.signal?.aborted ? Object.assign(new axios.CanceledError(), { config }) : undefined)
  );
}

/** Ends a wait as axios would end the request. The work itself is shared, and goes on. */
export function waitWithin<T>(
  config: Config,
  deadline: number | undefined,
  work: Promise<T>,
): Promise<T> {
  const { signal, cancelToken, transitional } = config;
  if (!signal && !cancelToken && !deadline) return work;

  return new Promise((resolve, reject) => {
    const onCancel = (): void => {
      const cancellation = cancellationOf(config);
      if (cancellation) end(cancellation);
    };
    const onTimeout = (): void => {
      const code = transitional?.clarifyTimeoutError ? 'ETIMEDOUT' : 'ECONNABORTED';
      end(new axios.AxiosError(timeoutMessage(config), code, config));
    };
    const timer = deadline && setTimeout(onTimeout, deadline - performance.now());
    const stop = listen(signal, 'abort', onCancel);
    function end(error?: Error): void {
      clearTimeout(timer);
      stop();
      cancelToken?.unsubscribe(onCancel);
      if (error) reject(error);
    }
    cancelToken?.subscribe(onCancel);
    onCancel();
    work.finally(end).then(resolve, reject);
  });
}
