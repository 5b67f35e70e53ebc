/* A provider may pass over `audience` or `resource` in silence, and give the main API's token. */
import { isString, type Fields } from '../platform/guards.js';
import { claimsOf } from '../tokens/claims.js';

function textsIn(claim: unknown): string[] {
  return [claim].flat().filter(isString);
}

/** Auth0 adds its userinfo endpoint to a token with the scope `openid`, whichever API that is for. */
function apisOf({ aud }: Fields): string[] {
  return textsIn(aud).filter((name) => !name.endsWith('/userinfo'));
}

function scopesOf({ scope, scp }: Fields): string[] {
  return textsIn(scope ?? scp).flatMap((text) => text.match(/\S+/g) ?? []);
}

function isWithin(some: string[], all: string[]): boolean {
  return some.every((item) => all.includes(item));
}

/** Providers differ in how they spell one API: `api://AB-12/` may come back as `ab-12`. */
function plain(name: string): string {
  return name.toLowerCase().replace(/^\w+:\/\/|\/$/g, '');
}

function isFor(claims: Fields, param: string, api: string): boolean {
  const asked = plain(api);
  // RFC 8707 lets a provider answer with a more general URI.
  const isAbove = (name: string): boolean => asked.startsWith(`${plain(name)}/`);
  const names = Object.values(claims).flatMap(textsIn).map(plain);
  return names.includes(asked) || (param === 'resource' && apisOf(claims).some(isAbove));
}

/** Some providers have one `aud` for all their APIs, and tell those apart by scope. */
function hasOwnScope(own: Fields, main: Fields, wasScopeAsked: boolean): boolean {
  const [ownScopes, mainScopes] = [scopesOf(own), scopesOf(main)];
  // A provider that ignores the API still drops the scopes that were not asked for.
  return !isWithin(ownScopes, mainScopes) || (!wasScopeAsked && !isWithin(mainScopes, ownScopes));
}

/** Names the param that the provider has ignored, where the claims of both tokens show that. */
export function findIgnoredParam(
  params: Record<string, string>,
  ownToken: string | undefined,
  mainToken: string | undefined,
): string | undefined {
  const [own, main] = [ownToken, mainToken].map(claimsOf);
  if (!own || !main) return undefined;
  const [ownApis, mainApis] = [apisOf(own), apisOf(main)];
  const hasMainAud =
    textsIn(own.aud).length > 0 && isWithin(ownApis, mainApis) && isWithin(mainApis, ownApis);
  if (!hasMainAud || hasOwnScope(own, main, 'scope' in params)) return undefined;

  const asked = Object.entries(params).filter(([name]) => /^(audience|resource)$/.test(name));
  return asked.some(([name, api]) => isFor(own, name, api)) ? undefined : asked[0]?.[0];
}
