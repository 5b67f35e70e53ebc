import { noop } from '../platform/tasks.js';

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
