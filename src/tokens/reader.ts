import { authError } from '../errors.js';
import type { Report } from '../events.js';
import type { WarnOnce } from '../platform/warnings.js';
import type { AuthClientOptions } from '../types.js';
import { pathOfRefreshToken } from './describe.js';
import type { Reply } from './reply.js';
import { findTokens, readAccessToken, type Reading, type Wanted } from './tokens.js';

export type ReadTokens = (reply: Reply, readReply?: AuthClientOptions['readReply']) => Reading;

interface ReaderParts extends Pick<AuthClientOptions, 'dpop'> {
  custody: Wanted;
  report: Report;
  warn: WarnOnce;
}

/** Reads replies for one client, and tells its developer of whatever was passed over. */
export function createReplyReader({ custody, dpop, report, warn }: ReaderParts): ReadTokens {
  return (reply, readReply) => {
    const reading = findTokens(reply, custody, readReply);
    const { tokens, problem } = reading;
    if (problem?.thrown) console.error(...problem.thrown);
    if (reading.hasUnfitUser) {
      const message = "readReply's user was not kept: it must be JSON of 16 KB at most.";
      DEV: warn('user', message);
      report(authError('ERR_STORE_FAILED', message));
    }
    if (reading.hasUnfitIdToken) {
      warn('idToken', "readReply's idToken was left out: it must be a string of 64 KB at most.");
    }
    DEV: if (tokens.tokenType === 'dpop' && !dpop) {
      warn('dpop', 'the token_type is DPoP, so set the dpop option.');
    }
    DEV: if (!problem && custody.holdsRefreshToken && !tokens.refreshToken) {
      const path = pathOfRefreshToken(
        reply.body,
        (it) => readAccessToken(it) !== tokens.accessToken,
      );
      if (path) warn('unread', `the reply's ${path} was not read. Map it to { refreshToken }.`);
    }
    if (!dpop) tokens.tokenType = undefined;
    return reading;
  };
}
