import { attempt, listen } from '../platform/browser.js';
import { fieldsOf, isFunction, isString, type Fields } from '../platform/guards.js';
import { noop } from '../platform/tasks.js';
import { absoluteUrl } from './call.js';

/**
 * A folder beside the script that holds no page, so the app's own service worker keeps them all.
 * It stays the same when a deploy gives the script a new hash.
 */
const SCOPE = './__axios-auth-client__/';

function isStorageBlocked(): boolean {
  return typeof document !== 'undefined' && !attempt(() => localStorage);
}

/** A page that requires Trusted Types can register nothing else. */
function isTrustedUrl(value: unknown): boolean {
  const { TrustedScriptURL }: Fields = globalThis;
  return isFunction(TrustedScriptURL) && value instanceof TrustedScriptURL;
}

function scriptUrlOf(workerUrl: unknown): URL {
  if (!(
    workerUrl instanceof URL ||
    isTrustedUrl(workerUrl) ||
    (isString(workerUrl) && workerUrl)
  )) {
    throw new Error('its URL must be a non-empty string or a URL');
  }
  if (globalThis.isSecureContext === false) throw new Error('the page is on plain HTTP');
  if (isStorageBlocked()) throw new Error('storage is blocked');
  if (!globalThis.navigator?.serviceWorker) throw new Error('there are no service workers here');
  const url = absoluteUrl(String(workerUrl));
  if (url.protocol === 'data:') throw new Error('the bundler has inlined it as a data: URL');
  if (url.origin !== location.origin) throw new Error("its URL is not on the page's origin");
  return url;
}

/** Browsers word these faults in their own ways, and some give one message for all. */
async function faultOfFile(url: URL): Promise<string | undefined> {
  const response = await fetch(url).catch(noop);
  if (!response) return undefined;
  if (!response.ok) return `${url.pathname} answers ${response.status}`;
  const type = response.headers.get('Content-Type') ?? 'no type';
  return /script/i.test(type) ? undefined : `${url.pathname} is served as ${type}, not JavaScript`;
}

async function register(workerUrl: unknown): Promise<ServiceWorkerRegistration> {
  const url = scriptUrlOf(workerUrl);
  const script = isTrustedUrl(workerUrl) ? (workerUrl as string) : url;
  let policyFault: string | undefined;
  const stop = listen(globalThis, 'securitypolicyviolation', (event) => {
    const { disposition, effectiveDirective: directive } = fieldsOf(event);
    if (disposition === 'report') return;
    if (directive === 'worker-src') {
      policyFault = "the page's Content Security Policy forbids it (worker-src)";
    } else if (directive === 'require-trusted-types-for') {
      policyFault = 'the page requires Trusted Types, so its URL must be a TrustedScriptURL';
    }
  });
  try {
    return await navigator.serviceWorker.register(script, { scope: new URL(SCOPE, url).href });
  } catch (error) {
    const fileFault = await faultOfFile(url);
    throw new Error(fileFault ?? policyFault ?? String(error), { cause: error });
  } finally {
    stop();
  }
}

/** Installs the worker, or looks for a newer file: no page in its scope would ever cause that. */
export async function installWorker(workerUrl: unknown): Promise<void> {
  const registration = await register(workerUrl);
  if (!registration.installing) await registration.update();
}

/** Rejects with the reason why there is none. */
export async function activeWorker(workerUrl: unknown): Promise<ServiceWorker> {
  const scope = new URL(SCOPE, scriptUrlOf(workerUrl)).href;
  // A deploy may have removed this page's file, while the installed worker holds its reply.
  const known = await navigator.serviceWorker.getRegistration(scope).catch(noop);
  if (known?.scope === scope && known.active) return known.active;

  const { active, waiting, installing } = await register(workerUrl);
  const worker = active ?? waiting ?? installing;
  while (worker?.state !== 'activated') {
    if (!worker || worker.state === 'redundant') throw new Error('it failed to install');
    await new Promise((resolve) => worker.addEventListener('statechange', resolve, { once: true }));
  }
  return worker;
}

function mayAllow(source: string, target: URL): boolean {
  if (source === "'self'") return target.origin === location.origin;
  return source.includes('*') || source.includes(target.hostname) || /^https?:$/.test(source);
}

/**
 * Tells whether the Content Security Policy that a worker's script comes with surely keeps it from
 * a URL. In any doubt it says no.
 */
export async function isForbiddenByPolicy(scriptUrl: string, target: URL): Promise<boolean> {
  const response = await fetch(scriptUrl).catch(noop);
  const policies = response?.headers.get('Content-Security-Policy')?.toLowerCase().split(',') ?? [];
  return policies.some((policy) => {
    const directives = policy.split(';').map((directive) => directive.trim().split(/\s+/));
    const sourcesOf = (name: string): string[] | undefined =>
      directives.find(([first]) => first === name)?.slice(1);
    const sources = sourcesOf('connect-src') ?? sourcesOf('default-src');
    return sources?.every((source) => !mayAllow(source, target));
  });
}
