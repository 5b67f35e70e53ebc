import { fieldsOf, isString } from '../platform/guards.js';
import { isOk, type Reply } from '../tokens/reply.js';
import { valuesNamed } from '../tokens/tokens.js';

/** What a failed refresh means. The session is kept in all cases but `over`. */
export type Verdict = 'over' | 'misconfigured' | 'retry' | 'failed';

const VERDICT_BY_CODE: [RegExp, Verdict][] = [
  [/^(invalid_grant|bad_refresh_token|(login|interaction|consent)_required)$/i, 'over'],
  [
    /^(invalid_(client|request|scope)|unauthorized_client|unsupported_grant_type)$/i,
    'misconfigured',
  ],
  [/^temporarily_unavailable$/i, 'retry'],
];

/** Looks for an OAuth error code in a reply's body and on a thrown error. */
export function judgeCode(body: unknown, error: unknown): [Verdict, code: string] | undefined {
  const codes = [body, fieldsOf(body).error, error]
    .flatMap((level) => valuesNamed(level, ['error', 'errorcode', 'code']))
    .concat(fieldsOf(error).message ?? error)
    .filter(isString)
    .map((code) => code.trim());
  for (const [pattern, verdict] of VERDICT_BY_CODE) {
    const code = codes.find((code) => pattern.test(code));
    if (code) return [verdict, code];
  }
  return undefined;
}

/** True if the call was made and its answer never came, or broke off. A timeout is not retried. */
function isNetworkFailure(error: unknown): boolean {
  const { isAxiosError, name, code, message } = fieldsOf(error);
  return isAxiosError
    ? name !== 'AuthError' &&
        !/ECONNABORTED|ETIMEDOUT|CANCELED|OPTION|URL|^timeout|maxContentLength/.test(
          `${String(message)} ${String(code)}`,
        )
    : name === 'TypeError' && /fetch|network|load failed|terminated/i.test(String(message));
}

export function judgeStatus(reply: Reply | undefined, error: unknown): Verdict {
  if (!reply || isOk(reply)) return isNetworkFailure(error) ? 'retry' : 'failed';
  const { status } = reply;
  if ([400, 401, 403, 422].includes(status)) return 'over';
  if ([404, 405, 415].includes(status)) return 'misconfigured';
  return [0, 408, 409, 429].includes(status) || status >= 500 ? 'retry' : 'failed';
}
