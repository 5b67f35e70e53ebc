import { originOf } from '../platform/browser.js';

/** Mistakes in a set-up that would otherwise be hard to see. Each is told once. */
export interface Warnings {
  foreignRefusal(url: URL): void;
  ownBearerRefusal(): void;
  checkEncryption(url: URL): void;
  disposed(): void;
}

export function createWarnings(): Warnings {
  const told = new Set<string>();
  function warn(kind: string, message: string): void {
    if (!told.has(kind)) console.warn(`axios-auth-client: ${message}`);
    told.add(kind);
  }
  return {
    foreignRefusal: (url) =>
      warn(
        'origin',
        `${originOf(url)} answered 401 and was sent no token. If it is your API, add it to origins.`,
      ),
    ownBearerRefusal: () =>
      warn(
        'bearer',
        'a request with its own Authorization header got 401 and was not refreshed. Is an old interceptor still setting it?',
      ),
    disposed: () =>
      warn(
        'disposed',
        'this client was disposed, or a later client has taken over its axios instance. Create one, outside any component.',
      ),
    checkEncryption(url) {
      if (
        url.protocol === 'http:' &&
        !/(^|\.)localhost$|^127(\.\d+){3}$|^\[::1]$/.test(url.hostname)
      ) {
        warn('http', `the token goes to ${url.host} over plain HTTP. Use HTTPS.`);
      }
    },
  };
}
