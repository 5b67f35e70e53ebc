import { fieldsOf, isString } from '../platform/guards.js';
import { isPage } from '../tokens/body.js';
import { valuesNamed } from '../tokens/fields.js';
import type { Reply } from '../tokens/reply.js';

/** Why a refresh began. */
export type RefreshReason =
  /** The access token is still good, but will expire soon. */
  | 'early'
  | 'expired'
  /** The API has refused the access token. */
  | 'refused'
  /** There is no access token yet. */
  | 'restore'
  /** The app called `refresh()`. */
  | 'requested'
  /** The revocation was refused, and may want a good access token. */
  | 'logout';

/** What a failed refresh means. The session is kept in all cases but `over`. */
export type Verdict =
  | 'over'
  /** The access token is used until it expires or is refused, and that refresh decides. */
  | 'not-due'
  /** It may be a firewall's page. The access token is sent, to hear what the API says. */
  | 'doubtful'
  | 'misconfigured'
  | 'retry'
  | 'failed';

/** What a verdict goes by. With no reply, the status is 0. */
interface Evidence extends Partial<Reply> {
  /** That of a failure inside a 2xx, if there is one. */
  status: number;
  /** The OAuth error code, in lower case. */
  code: string;
  error: unknown;
  reason: RefreshReason;
}

const GRANT_IS_DEAD = /^(invalid_grant|bad_refresh_token|(login|interaction|consent)_required)$/i;
const SET_UP_IS_WRONG =
  /^(invalid_(client|request|scope)|unauthorized_client|unsupported_grant_type)$/i;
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

/** Some servers call a dead token an `invalid_request`. A missing parameter is still just that. */
function callsTokenInvalid({ code, status, body, error }: Evidence): boolean {
  const words = valuesNamed([body, error], ['errordescription']).join();
  return (
    code === 'invalid_request' &&
    !/missing|required|param/i.test(words) &&
    (status === 401 || (/refresh.?token/i.test(words) && /expired|invalid|revoked/i.test(words)))
  );
}

/** A firewall's challenge, a rate limit, or a gateway that wants a password. */
function isFromProxy({ status, headers, body }: Evidence): boolean {
  const asksForPassword = /^(basic|digest|ntlm|negotiate)/i;
  return !!(
    headers?.get('cf-mitigated') ??
    (status === 401
      ? body && isString(body) && asksForPassword.test(headers?.get('www-authenticate') ?? '')
      : headers?.get('retry-after'))
  );
}

/** A refusal that does not say whose it is: a 401 is always about credentials. */
function isVagueRefusal({ status }: Evidence): boolean {
  return status !== 401 && isRefusalStatus(status);
}

/** True if the call was made and its answer never came, or broke off. A timeout is not retried. */
function isNetworkFailure({ status, error }: Evidence): boolean {
  const { isAxiosError, name, code, message } = fieldsOf(error);
  const words = [message, code].join(' ');
  if (status >= 300) return false;
  return isAxiosError
    ? name !== 'AuthError' &&
        !/ECONNABORTED|ETIMEDOUT|CANCELED|OPTION|URL|^timeout|maxContentLength/.test(words)
    : name === 'TypeError' && /fetch|network|load failed|terminated/i.test(words);
}

/** The first row that applies gives the verdict. docs/errors.md shows the same table. */
const RULES: [Verdict, applies: (evidence: Evidence) => boolean][] = [
  // The auth server has named the error.
  ['over', (it) => GRANT_IS_DEAD.test(it.code) || callsTokenInvalid(it)],
  ['misconfigured', (it) => SET_UP_IS_WRONG.test(it.code)],
  ['retry', (it) => SERVER_IS_BUSY.test(it.code)],
  // Somebody has refused. It counts only if that was the auth server, and the token is dead.
  ['failed', (it) => isRefusalStatus(it.status) && isFromProxy(it)],
  ['not-due', (it) => isVagueRefusal(it) && it.reason === 'early'],
  ['doubtful', (it) => isVagueRefusal(it) && isPage(it.body) && it.reason !== 'refused'],
  ['over', (it) => isRefusalStatus(it.status)],
  // Nobody has judged the token.
  ['misconfigured', (it) => [404, 405, 415].includes(it.status)],
  ['retry', (it) => [408, 409, 429].includes(it.status) || it.status >= 500],
  ['retry', (it) => isNetworkFailure(it) || (!it.status && !!it.headers)],
];

export function judge(evidence: Evidence): Verdict {
  return RULES.find(([, applies]) => applies(evidence))?.[0] ?? 'failed';
}

/** Such a verdict leaves it to the next refresh that the API asks for. */
export function isUndecided(verdict: Verdict | undefined): boolean {
  return verdict === 'not-due' || verdict === 'doubtful';
}
