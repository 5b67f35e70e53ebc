import * as main from 'axios-auth-client';
import * as server from 'axios-auth-client/server';
import fc from 'fast-check';
import { loadReleased, releasesSince } from '../../support/released.js';

/** The releases whose replicas run beside new ones. test/compatibility covers the one before. */
export const RELEASED = releasesSince('f72f618');

export const BUILDS: Record<string, any> = { new: { ...main, ...server } };
for (const commit of RELEASED) {
  BUILDS[commit] = { ...(await loadReleased(commit)), ...(await loadReleased(commit, 'server')) };
}

const any = fc.constantFrom('new', ...RELEASED);

/** Each of the three replicas' build: all new, or as in the middle of a deploy. */
export const builds = fc.oneof(
  fc.constant(['new', 'new', 'new']),
  fc.tuple(any, any, any).filter((names) => names.includes('new') && new Set(names).size > 1),
);
