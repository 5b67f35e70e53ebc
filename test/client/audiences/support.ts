import axios from 'axios';
import { attachAudience } from 'axios-auth-client';
import { expect, onTestFinished } from 'vitest';
import { createBackend } from '../../support/backend.js';

/**
 * A backend whose access tokens are each for one API: that of the refresh's `resource`, or else the
 * main one. `/files` and `/mail` are the other APIs. The test fails if one gets another's token.
 */
export function createAudienceBackend(options = {}) {
  const backend = createBackend(options);
  const resources = new Map();

  function grant(request, next) {
    const answer = next();
    resources.set(answer.body?.accessToken, request.json?.resource);
    return answer;
  }
  backend.on('/refresh', grant);

  onTestFinished(() => {
    for (const { path, headers } of backend.seen) {
      const token = headers.authorization?.slice('Bearer '.length);
      const resource = /^\/(files|mail)/.exec(path)?.[1];
      if (token)
        expect({ path, tokenFor: resources.get(token) }).toEqual({ path, tokenFor: resource });
    }
  });

  return Object.assign(backend, {
    /** The `resource` of each call to refresh so far. */
    grants: () => backend.calls('/refresh').map(({ json }) => json?.resource ?? 'main'),

    /** Handles the calls to refresh, until the undo. `next` grants as usual. */
    onGrant(handler) {
      backend.on('/refresh', (request, next) =>
        handler(request.json?.resource, () => grant(request, next)),
      );
      return () => backend.on('/refresh', grant);
    },

    /** Grants the next call at once, but keeps its reply back until `release()`. */
    holdGrant() {
      let release;
      const released = new Promise((resolve) => (release = resolve));
      backend.on('/refresh', async (request, next) => {
        backend.on('/refresh', grant);
        const answer = grant(request, next);
        return (await released) ?? answer;
      });
      return release;
    },
  });
}

/** Attaches the API of this name to a client. `get` asks it who the user is. */
export function audienceOf({ auth, backend }, name = 'files') {
  const api = axios.create({ baseURL: `https://${name}.example.com`, adapter: backend.adapter });
  const audience = attachAudience(auth, api, { resource: name });
  const get = (config?) => api.get(`/${name}`, config).then(({ data }) => data.user);
  return { api, audience, get, ...audience };
}
