import { jwtDecode } from 'jwt-decode';
import { isNumber, isObject, isString, type Fields } from '../platform/guards.js';

/** A token that is no JWT, or a broken one, is opaque: it has no claims. */
export function claimsOf(token: string | undefined): Fields | undefined {
  try {
    const claims: unknown = jwtDecode(token ?? '');
    return isObject(claims) && !Array.isArray(claims) ? claims : undefined;
  } catch {
    return undefined;
  }
}

/** True only if both tokens say whose they are. */
export function isOtherUser(a: { accessToken?: string }, b: { accessToken?: string }): boolean {
  const [one, other] = [a, b].map(({ accessToken }) => claimsOf(accessToken)?.sub);
  const isId = (sub: unknown): boolean => isString(sub) || isNumber(sub);
  return isId(one) && isId(other) && String(one) !== String(other);
}
