import type { AxiosAdapter, AxiosInstance, AxiosResponse } from 'axios';
import { errorForRequest } from '../errors.js';
import { axios, getAdapter } from '../platform/axios.js';
import { fieldsOf, isFunction, isObject, isStream } from '../platform/guards.js';
import { defaultOrigin, originOf, resolveUrl } from '../platform/url.js';
import { addToken, copyOf, ownCredentials, type Config } from './axios-config.js';
import { cancellationOf, deadlineOf, timeoutMessage, waitWithin } from './axios-limits.js';
import { discard, finalUrl, hideToken, viewOf, type AxiosOutcome } from './axios-outcome.js';
import { createLocator, fullPath } from './axios-url.js';
import type { MayHaveOwnBase } from './origins.js';
import type { Link, Outgoing } from './outgoing.js';

/** Our adapter remembers the one that it stands in for. */
type Wrapper = AxiosAdapter & { authWraps: Config['adapter'] };

function isWrapper(adapter: unknown): adapter is Wrapper {
  return isFunction(adapter) && 'authWraps' in adapter;
}

function unwrapped(adapter: Config['adapter']): Config['adapter'] {
  return isWrapper(adapter) ? adapter.authWraps : adapter;
}

/** Where an instance's interceptors note the way to remove the client that is on them. */
export const GIVE_WAY = /* @__PURE__ */ Symbol.for('axios-auth-client.giveWay');

/** A wrapper left on a config would be wrapped again when a plugin resends it. */
function unwrap<T>(holder: T): T {
  const { config } = fieldsOf(holder);
  if (isObject(config) && isWrapper(config.adapter)) config.adapter = config.adapter.authWraps;
  return holder;
}

function outgoing(
  instance: AxiosInstance,
  link: Link,
  config: Config,
  site: URL,
  adapter: AxiosAdapter,
): Outgoing<AxiosOutcome> {
  const isApi = link.isApi(site);
  const own = ownCredentials(instance, config);
  const method = (config.method ?? 'get').toUpperCase();
  const deadline = deadlineOf(config);
  const leadsToApi = (href: string): boolean => link.isApi(resolveUrl(href));
  const href = (): string =>
    resolveUrl(config.params ? instance.getUri(config) : fullPath(instance, config)).href;
  if (isApi && link.sendsCookies) config.withCredentials ??= true;

  const request: Outgoing<AxiosOutcome> = {
    method,
    site,
    href,
    isApi,
    own,
    sessionId: config.authSessionId,
    skip: config.skipAuth ? 'auth' : config.skipAuthRefresh ? 'refresh' : undefined,
    isReplayable: !isStream(config.data),

    async send(headers) {
      const cancellation = cancellationOf(config);
      if (cancellation) throw cancellation;
      if (request.sessionId) config.authSessionId = request.sessionId;
      const copy = copyOf(config);
      if (isApi && (!own || headers)) addToken(copy, headers, leadsToApi);
      if (deadline) {
        copy.timeout = Math.max(Math.ceil(deadline - performance.now()), 1);
        copy.timeoutErrorMessage = timeoutMessage(config);
      }
      try {
        const response = await adapter(copy);
        hideToken(response, config);
        return { status: response.status, response };
      } catch (error) {
        const response = fieldsOf(error).response as AxiosResponse | undefined;
        hideToken(error, config);
        if (axios.isCancel(error)) throw error;
        return { status: response?.status ?? 0, response, rejection: { error } };
      }
    },

    wait: (work) => waitWithin(config, deadline, work),

    view(outcome) {
      const final = finalUrl(outcome);
      return final && !leadsToApi(final) ? undefined : viewOf(outcome, method, href());
    },

    discard,
    ownError: (error, refusal) => errorForRequest(error, config, refusal?.response),
  };
  DEV: if (config.baseURL && !instance.defaults.baseURL) {
    (request as MayHaveOwnBase).hasOwnBase = originOf(site) !== defaultOrigin('');
  }
  return request;
}

function responseOf({ response, rejection }: AxiosOutcome): AxiosResponse {
  if (rejection || !response) throw rejection?.error;
  return response;
}

/**
 * Puts an instance on the session, and returns the undo. The work is done in a wrapper round the
 * adapter, beneath all interceptors and transforms, so that these run once however often it sends.
 */
export function intercept(
  instance: AxiosInstance,
  link: Link,
  onDisplaced?: () => void,
): () => void {
  const locate = createLocator(instance, link.judgesPaths);

  function wrap(config: Config): Config {
    // Older axios would reject it without running the response interceptors. But any other
    // interceptor may yet give it a new signal, as for a retry, and then it needs its token.
    if (cancellationOf(config) && request.handlers?.filter(Boolean).length === 1) return config;
    const original = unwrapped(config.adapter);
    const wrapper = async (config: Config): Promise<AxiosResponse> => {
      config.adapter = original;
      const adapter = getAdapter(config);
      const site = locate(config);
      if (!site) return adapter(config);
      return responseOf(await link.exchange(outgoing(instance, link, config, site, adapter)));
    };
    wrapper.authWraps = original;
    config.adapter = wrapper;
    return config;
  }

  const interceptors: AxiosInstance['interceptors'] & { [GIVE_WAY]?: () => void } =
    instance.interceptors;
  // An instance has one client. One that a hot reload left behind gives way.
  interceptors[GIVE_WAY]?.();

  const { request, response } = interceptors;
  const onRequest = request.use(wrap, undefined, {
    synchronous: true,
    // This runs as the request is made, before any interceptor can hold it up across a login.
    runWhen(config: Config) {
      const id = link.sessionId();
      if (id) config.authSessionId ??= id;
      return true;
    },
  });
  const onResponse = response.use(unwrap, (error: unknown) => {
    throw unwrap(error);
  });
  const giveWay = (): void => {
    detach();
    onDisplaced?.();
  };
  function detach(): void {
    if (interceptors[GIVE_WAY] !== giveWay) return;
    delete interceptors[GIVE_WAY];
    request.eject?.(onRequest);
    response.eject?.(onResponse);
  }
  interceptors[GIVE_WAY] = giveWay;
  return detach;
}
