import { createSeal } from '../../src/server/seal.js';
import { SECRET } from './site.js';

const seal = createSeal({ secrets: [SECRET], use: 'cookie auth.session' });

export const openCookie = async (value) => ((await seal.open(value)) as any).record;

/** The same cookie once its access token has expired, so that a real server's test need not wait. */
export async function agedCookie(value) {
  return seal.close({ ...(await openCookie(value)), expiresAt: Date.now() - 1000 });
}
