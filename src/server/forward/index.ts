/* A backend for frontend: the page calls its own server, which adds the token. */
import { attempt } from '../../platform/browser.js';
import { check, checkOptions, type Rule } from '../../platform/checks.js';
import { isString } from '../../platform/guards.js';
import { refreshIfDue, reportOutage } from '../handle.js';
import type { ServerSettings } from '../options.js';
import type { OpenSession } from '../request-session.js';
import { answer, CROSS_SITE, isOwnPage, NO_SESSION, OUTAGE } from '../routes.js';
import { beginVisit, REQUEST, type Visit } from '../visit.js';
import { relay, type Mishap } from './relay.js';
import { targetOf, type Mapping } from './target.js';

const PREFIX: Rule = [
  (value) => isString(value) && /^\/[^?#]*$/.test(value),
  "a path such as '/api'",
];

/** The API would answer the first two with a copy of the request, and so with the token. */
const BAD_METHOD = /^(trace|track|connect)$/i;

const ANSWERS: Record<Mishap | 'outside' | 'unsafe' | 'bad-method', Parameters<typeof answer>> = {
  outside: [404, { error: 'not_found' }],
  unsafe: [400, { error: 'invalid_path' }],
  'bad-body': [400, { error: 'invalid_body' }],
  'no-session': [401, NO_SESSION],
  // Nobody is left to read it. This is the status that nginx logs.
  gone: [499],
  'bad-method': [501, { error: 'not_implemented' }],
  unreachable: [502, { error: 'bad_gateway' }],
  outage: [503, OUTAGE],
  'not-replayed': [503, { error: 'send_again' }, { 'retry-after': '0' }],
  timeout: [504, { error: 'gateway_timeout' }],
};

function baseOf({ defaults }: ServerSettings): URL {
  const base = attempt(() => new URL(defaults.baseURL ?? ''));
  check('option "axios.baseURL"', base?.host, [Boolean, 'an absolute URL, for forward to send to']);
  return base as URL;
}

/** The user has typed the address or opened a bookmark. No site is behind that. */
function isOpenedByUser({ method, headers }: Request): boolean {
  return method === 'GET' && headers.get('sec-fetch-site') === 'none';
}

async function respond(
  settings: ServerSettings,
  visit: Visit,
  request: Request,
  mapping: Mapping,
): Promise<Response | Mishap> {
  const { auth } = visit;
  await refreshIfDue(visit, request);
  const { status } = auth.getState();
  if (status !== 'authenticated') return status === 'loading' ? 'outage' : 'no-session';
  const response = await relay(auth.axios, request, mapping, visit.tokens);
  reportOutage(visit, settings);
  return response;
}

export async function forward(
  settings: ServerSettings,
  open: OpenSession,
  request: Request,
  options: { prefix: string },
): Promise<Response> {
  check('request', request, REQUEST);
  checkOptions(options, { prefix: PREFIX });
  check('option "prefix"', options.prefix, PREFIX);
  const base = baseOf(settings);

  if (!isOpenedByUser(request) && !isOwnPage(request, settings.attributes.domain)) {
    return answer(403, CROSS_SITE);
  }
  if (BAD_METHOD.test(request.method)) return answer(...ANSWERS['bad-method']);
  const { prefix } = options;
  const target = targetOf(new URL(request.url), prefix, base);
  if (isString(target)) return answer(...ANSWERS[target]);
  const visit = await beginVisit(settings, open, request);
  const response = await respond(settings, visit, request, { prefix, base, target });
  return visit.finish(isString(response) ? answer(...ANSWERS[response]) : response);
}
