import { createSeal } from '../../src/server/seal.js';
import { SECRET } from './site.js';

const seal = createSeal({ secrets: [SECRET], key: 'auth.session', attributes: {} } as any);

export const openCookie = seal.open;

/** The same cookie once its access token has expired, so that a real server's test need not wait. */
export async function agedCookie(value) {
  return seal.close({ ...(await seal.open(value)), expiresAt: Date.now() - 1000 });
}
