import type { RefreshReason, Verdict } from '../events.js';
import { attempt } from '../platform/browser.js';
import { fieldsOf, isString } from '../platform/guards.js';
import { isPage } from '../tokens/body.js';
import { valuesNamed } from '../tokens/fields.js';
import { isOk, type Reply } from '../tokens/reply.js';

/** What a verdict goes by. With no reply, the status is 0. */
interface Evidence extends Partial<Reply> {
  /** That of a failure inside a 2xx, if there is one. */
  status: number;
  /** The OAuth error code, in lower case. */
  code: string;
  error: unknown;
  reason: RefreshReason;
}

type Judged = Evidence & { words: string };

const WORD_FIELDS = ['error', 'errors', 'errordescription', 'code', 'message', 'msg', 'detail'];
const MAX_WORDS_LENGTH = 4000;
const CSRF = /[cx]srf|forgery|authenticity/i;
const RATE_LIMIT = /too.?many.?requests|rate.?limit|throttl/i;
const OTHER_TOKEN = /(access|[cx]srf|api|captcha|client|unexpected).?token/gi;

const GRANT_IS_DEAD = /^(invalid_grant|bad_refresh_token|(login|interaction|consent)_required)$/i;
const SET_UP_IS_WRONG =
  /^(invalid_(client|request|scope|target)|unauthorized_client|unsupported_grant_type)$/i;
const SERVER_IS_BUSY = /^temporarily_unavailable$/i;

/** Looks for an OAuth error code in a reply's body and on a thrown error. */
export function findErrorCode(body: unknown, error: unknown): string | undefined {
  const codes = valuesNamed([body, fieldsOf(body).error, error], ['error', 'errorcode', 'code'])
    .concat(fieldsOf(error).message ?? error)
    .filter(isString)
    .map((code) => code.trim());
  return [GRANT_IS_DEAD, SET_UP_IS_WRONG, SERVER_IS_BUSY].flatMap((pattern) =>
    codes.filter((code) => pattern.test(code)),
  )[0];
}

export function isRefusalStatus(status: number): boolean {
  return [400, 401, 403, 422].includes(status);
}

export function isBusyStatus(status: number): boolean {
  return [408, 409, 429].includes(status) || status >= 500;
}

/** What a failure says in words: a text, the visible text of a page, or the usual fields of JSON. */
function wordsOf({ body, error }: Evidence): string {
  const said = isString(body) ? body : JSON.stringify(valuesNamed([body, error], WORD_FIELDS));
  return said.slice(0, MAX_WORDS_LENGTH).replace(/<script[^]*?(<\/script|$)|<[^>]*>/gi, '');
}

/** Some servers call a dead token an `invalid_request`, and some say so inside a 2xx. */
function callsTokenDead({ code, status, body, words }: Judged): boolean {
  const isDead = /expired|invalid|revoked/i.test(words.replace(/invalid_request/gi, ''));
  // A missing parameter is just that.
  if (/missing|required|param/i.test(words)) return false;
  if (code === 'invalid_request') {
    return status === 401 || (isDead && /refresh.?token/i.test(words));
  }
  const isOfOurs = /token|session/i.test(words.replace(OTHER_TOKEN, ''));
  return !code && isOk(status) && !isPage(body) && isDead && isOfOurs;
}

/** A firewall's challenge, a rate limit, or a gateway that wants a password. */
function isFromProxy({ status, headers, body, words }: Judged): boolean {
  const asksForPassword = /^(basic|digest|ntlm|negotiate)/i;
  return !!(
    headers?.get('cf-mitigated') ??
    (status === 401
      ? body && isString(body) && asksForPassword.test(headers?.get('www-authenticate') ?? '')
      : (headers?.get('retry-after') ?? RATE_LIMIT.test(words)))
  );
}

/** A refusal that does not say whose it is: a 401 is always about credentials. */
function isVagueRefusal({ status }: Evidence): boolean {
  return status !== 401 && isRefusalStatus(status);
}

/** True if the call was made and its answer never came, or broke off. A timeout is not retried. */
function isNetworkFailure({ status, headers, error }: Evidence): boolean {
  const { isAxiosError, name, code, message } = fieldsOf(error);
  const words = [message, code].join(' ');
  if (status >= 300) return false;
  if (!status && headers) return true;
  return isAxiosError
    ? name !== 'AuthError' &&
        !/ECONNABORTED|ETIMEDOUT|CANCELED|OPTION|URL|^timeout|maxContentLength/.test(words)
    : name === 'TypeError' && /fetch|network|load failed|terminated/i.test(words);
}

/** The first row that applies gives the verdict. docs/reference/errors.md shows the same table. */
const RULES: [Verdict, applies: (evidence: Judged) => boolean][] = [
  // The auth server has named the error.
  ['over', (it) => GRANT_IS_DEAD.test(it.code) || callsTokenDead(it)],
  ['misconfigured', (it) => SET_UP_IS_WRONG.test(it.code)],
  ['retry', (it) => SERVER_IS_BUSY.test(it.code)],
  // Somebody has refused. It counts only if that was the auth server, and the token is dead.
  ['failed', (it) => isRefusalStatus(it.status) && isFromProxy(it)],
  ['misconfigured', (it) => isRefusalStatus(it.status) && CSRF.test(it.words)],
  ['not-due', (it) => isVagueRefusal(it) && it.reason === 'early'],
  ['doubtful', (it) => isVagueRefusal(it) && isPage(it.body) && it.reason !== 'refused'],
  ['over', (it) => isRefusalStatus(it.status)],
  // Nobody has judged the token.
  ['misconfigured', (it) => [404, 405, 415].includes(it.status)],
  ['retry', (it) => isBusyStatus(it.status)],
  ['retry', isNetworkFailure],
];

export function judge(evidence: Evidence): Verdict {
  const judged = { ...evidence, words: attempt(() => wordsOf(evidence)) ?? '' };
  return RULES.find(([, applies]) => applies(judged))?.[0] ?? 'failed';
}

/**
 * The call may have reached the auth server, and no answer of its own came back whole. A gateway's
 * 502 or 504 is none, but a 503 says that the call was not served.
 */
export function mayBeSpent(evidence: Evidence): boolean {
  const { status, body, error } = evidence;
  if (status >= 300) return status >= 500 && status !== 503;
  const { name, code, message, cause } = fieldsOf(error);
  const words = [name, code, message, fieldsOf(cause).code].join();
  if (/ECONNREFUSED|ENOTFOUND|EAI_AGAIN/.test(words)) return false;
  const isCutShort = isString(body) && body.startsWith('{');
  return isCutShort || isNetworkFailure(evidence) || /timeout|timedout|abort/i.test(words);
}

/** Such a verdict leaves it to the next refresh that the API asks for. */
export function isUndecided(verdict: Verdict | undefined): boolean {
  return verdict === 'not-due' || verdict === 'doubtful';
}
