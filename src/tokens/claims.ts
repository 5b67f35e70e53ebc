import { jwtDecode } from 'jwt-decode';
import { isObject, type Fields } from '../platform/guards.js';

/** A token that is no JWT, or a broken one, is opaque: it has no claims. */
export function claimsOf(token: string | undefined): Fields | undefined {
  try {
    const claims: unknown = jwtDecode(token ?? '');
    return isObject(claims) && !Array.isArray(claims) ? claims : undefined;
  } catch {
    return undefined;
  }
}
