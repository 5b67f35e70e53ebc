const PAGE = '<!doctype html><title>Forbidden</title>';

/** The ways in which auth servers refuse a dead refresh token. */
export const REFUSALS = {
  invalid_grant: { status: 400, data: { error: 'invalid_grant' } },
  'a page': { status: 403, data: PAGE, isVague: true },
  'a 200': { status: 200, data: { code: 401, msg: 'signed out', data: null } },
  'a 401 invalid_request': { status: 401, data: { error: 'invalid_request' } },
  'a 400 invalid_request': {
    status: 400,
    data: { error: 'invalid_request', error_description: 'The refresh token has expired.' },
  },
};

/** From a server that renews only an expired access token. */
export const NOT_DUE = { status: 400, data: { errors: ['not due yet'] }, isVague: true };

/** From a firewall that says nothing of itself. No client can tell it from `REFUSALS['a page']`. */
export const FIREWALL = { status: 403, data: PAGE, isVague: true };

/** Fates that must not end a session, and that a tab of 4f0ecfa misjudges. */
export const PROXY_FATES = {
  challenged: { instead: { status: 403, data: PAGE, headers: { 'cf-mitigated': 'challenge' } } },
  throttled: { instead: { status: 403, data: {}, headers: { 'retry-after': '20' } } },
  'asked for a password': {
    instead: { status: 401, data: PAGE, headers: { 'www-authenticate': 'Basic realm="staging"' } },
  },
  'unavailable inside a 200': { instead: { status: 200, data: { code: 503, msg: 'busy' } } },
};
