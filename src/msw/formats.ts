import { HttpResponse } from 'msw';
import { fieldsOf, isString } from '../platform/guards.js';
import { checkRefusal, checkReply } from './checks.js';
import { bodyOf, findToken, namedRefreshToken } from './search.js';
import type { Sessions } from './sessions.js';
import type { MockAuthServerOptions } from './types.js';

type OwnFormat = Exclude<MockAuthServerOptions['format'], string | undefined>;
type Reply = Parameters<NonNullable<OwnFormat['reply']>>[0];
type Answer = Response | Promise<Response>;

/** The request and reply format of one kind of token server. */
export interface Format {
  /** Reads a refresh call. `error` is the OAuth code for one that is malformed. */
  readRefresh(request: Request): Promise<{ token?: string; error?: string }>;
  /** The token that a revocation names. */
  readRevoke(request: Request): Promise<string | undefined>;
  /** The access token of a request to the app's API. */
  readAccess(request: Request): string | undefined | Promise<string | undefined>;
  reply(tokens: Reply): Answer;
  refuseAccess(): Answer;
  refuseRefresh(): Answer;
  revokedStatus: number;
}

export function refusal(error: string, status: number, headers?: Record<string, string>): Response {
  return HttpResponse.json({ error }, { status, headers });
}

function bearerOf(request: Request): string | undefined {
  return request.headers.get('authorization')?.match(/^Bearer (.+)/i)?.[1];
}

async function refreshTokenIn(request: Request): Promise<string | undefined> {
  try {
    const { refreshToken } = fieldsOf(JSON.parse(await bodyOf(request)));
    return isString(refreshToken) ? refreshToken : undefined;
  } catch {
    return undefined;
  }
}

const json: Format = {
  readRefresh: async (request) => ({ token: await refreshTokenIn(request) }),
  readRevoke: async (request) => (await refreshTokenIn(request)) ?? bearerOf(request),
  readAccess: bearerOf,
  reply: (tokens) => HttpResponse.json(tokens),
  refuseAccess: () =>
    refusal('invalid_token', 401, { 'WWW-Authenticate': 'Bearer error="invalid_token"' }),
  refuseRefresh: () => refusal('invalid_grant', 401),
  revokedStatus: 204,
};

async function formField(request: Request, name: string): Promise<string | undefined> {
  return new URLSearchParams(await bodyOf(request)).get(name) ?? undefined;
}

/** RFC 6749 for the refresh, and RFC 7009 for the revocation. */
const oauth2: Format = {
  ...json,
  async readRefresh(request) {
    const grant = await formField(request, 'grant_type');
    if (grant === 'refresh_token') return { token: await formField(request, 'refresh_token') };
    return { error: grant ? 'unsupported_grant_type' : 'invalid_request' };
  },
  readRevoke: async (request) => (await formField(request, 'token')) ?? bearerOf(request),
  reply: ({ accessToken, refreshToken, idToken, refreshExpiresIn, expiresIn }) =>
    HttpResponse.json({
      access_token: accessToken,
      token_type: 'Bearer',
      expires_in: expiresIn,
      refresh_token: refreshToken,
      refresh_expires_in: refreshExpiresIn,
      id_token: idToken,
    }),
  refuseRefresh: () => refusal('invalid_grant', 400),
  revokedStatus: 200,
};

/** The app may return one response every time, or one whose headers cannot be written. */
function copyOf(response: Response): Response {
  if (response.type === 'error') return response;
  const { body, status, statusText, headers } = response.clone();
  return new HttpResponse(body, { status, statusText, headers });
}

/** Takes a token wherever it is, and answers as the app says, or else as `json` does. */
function ownFormat(own: OwnFormat, sessions: Sessions): Format {
  const accessTokenIn = (request: Request): Promise<string | undefined> =>
    findToken(request, sessions.isAccessToken);
  const eitherTokenIn = async (request: Request): Promise<string | undefined> =>
    (await findToken(request, sessions.isRefreshToken)) ??
    sessions.refreshTokenOf(await accessTokenIn(request));

  async function refuse(name: 'refuseAccess' | 'refuseRefresh'): Promise<Response> {
    if (!own[name]) return json[name]();
    const response = await own[name]();
    checkRefusal(name, response);
    return copyOf(response);
  }

  return {
    ...json,
    // Without a known place, a missing token cannot be told from one that was never issued.
    async readRefresh(request) {
      const named = await namedRefreshToken(request);
      const isUnknown = named && !sessions.isRefreshToken(named) && !sessions.isAccessToken(named);
      const token = await (isUnknown
        ? findToken(request, sessions.isRefreshToken)
        : eitherTokenIn(request));
      return { token: token ?? 'unknown' };
    },
    readRevoke: eitherTokenIn,
    readAccess: accessTokenIn,
    async reply(tokens) {
      const reply: unknown = own.reply ? await own.reply(tokens) : tokens;
      checkReply(reply);
      if (reply instanceof Response) return copyOf(reply);
      return isString(reply) ? HttpResponse.text(reply) : HttpResponse.json(fieldsOf(reply));
    },
    refuseAccess: () => refuse('refuseAccess'),
    refuseRefresh: () => refuse('refuseRefresh'),
  };
}

export function formatOf({ format = 'json' }: MockAuthServerOptions, sessions: Sessions): Format {
  return isString(format) ? { json, oauth2 }[format] : ownFormat(format, sessions);
}
