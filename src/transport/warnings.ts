import { originOf } from '../platform/url.js';
import type { WarnOnce } from '../platform/warnings.js';
import { bearerIn, type Outcome, type Outgoing } from './outgoing.js';

/** Call when a request that went without the session's token gets a 401. */
export function warnOfRefusal(warn: WarnOnce, { isApi, own, site }: Outgoing<Outcome>): void {
  if (!isApi && !own) {
    warn(
      'origin',
      `${originOf(site)} answered 401 and was sent no token. If it is your API, add it to origins.`,
    );
  }
  if (isApi && bearerIn(own) !== undefined) {
    warn(
      'bearer',
      'a request with its own Authorization header got 401 and was not refreshed. Is an old interceptor still setting it?',
    );
  }
}

export function warnOfPlainHttp(warn: WarnOnce, url: URL): void {
  if (url.protocol === 'http:' && !/(^|\.)localhost$|^127(\.\d+){3}$|^\[::1]$/.test(url.hostname)) {
    warn('http', `the token goes to ${url.host} over plain HTTP. Use HTTPS.`);
  }
}
