// What each backend sends and expects, as its source and documentation describe it.
import * as frameworks from '../../examples/recipes/backends/frameworks.js';
import * as oauth from '../../examples/recipes/backends/oauth.js';
import * as services from '../../examples/recipes/backends/services.js';
import {
  answer,
  bearer,
  challenge,
  FORM,
  NEW,
  noBody,
  NOW,
  OLD,
  postForm,
  postJson,
  PROSE,
} from './wire.js';

export interface Format {
  /** The backend as docs/browser/backends.md lists it, and which variant this is. */
  name: string;
  recipe(api, origin): any;
  /** The auth server is never on the API's origin, so the recipe gives it an instance of its own. */
  isElsewhere?: boolean;
  /** The calls that a client holding these tokens must make. */
  refresh(tokens): any;
  revoke?(tokens): any;
  /** How an API request shows its access token. Default: as a bearer. */
  credential?(tokens): object;
  /** What the login sets, where tokens travel in cookies. */
  cookies?: string[];
  reply: any;
  /** What the reply brings besides an access token. */
  brings: { refreshToken?: boolean; seconds?: number };
  /** The API's answers to an expired access token. */
  expired: any[];
  /** Answers to a refresh that mean that the session is over. */
  dead: any[];
  /** Answers to a refresh that look like those, but must keep the session. */
  notDead?: any[];
  /** Refusals by the API that no refresh would cure. */
  notExpired?: any[];
}

const clientId = 'my-client';
const invalidToken = challenge('Bearer error="invalid_token"');
const invalidGrant = { error: 'invalid_grant', error_description: PROSE };
const plain401 = answer(401, { message: PROSE });

const grant =
  (url, fields, headers?) =>
  ({ refresh }) =>
    postForm(url, { grant_type: 'refresh_token', refresh_token: refresh, ...fields }, headers);

const oauthReply = (seconds, more = {}) => ({
  reply: answer(200, {
    access_token: NEW.access,
    token_type: 'Bearer',
    expires_in: seconds,
    refresh_token: NEW.refresh,
    ...more,
  }),
  brings: { refreshToken: true, seconds: Number(seconds) },
});

const standard = (tokenPath, revokePath?, recipe = oauth.standard) => ({
  recipe: (api, origin) =>
    recipe(api, {
      tokenUrl: origin + tokenPath,
      revokeUrl: revokePath && origin + revokePath,
      clientId,
    }),
  refresh: grant(tokenPath, { client_id: clientId }),
  revoke:
    revokePath &&
    (({ refresh }) =>
      postForm(revokePath, {
        token: refresh,
        token_type_hint: 'refresh_token',
        client_id: clientId,
      })),
  expired: [invalidToken],
  dead: [answer(400, invalidGrant)],
  notDead: [answer(401, { error: 'invalid_client' })],
});

const elsewhere = (tokenPath, revokePath) => ({
  ...standard(tokenPath, revokePath, oauth.elsewhere),
  isElsewhere: true,
});

const amazon = (action, body) => ({
  ...postJson(
    '/',
    { ClientId: clientId, ...body },
    { 'x-amz-target': `AWSCognitoIdentityProviderService.${action}` },
  ),
  type: 'application/x-amz-json-1.1',
});
const amazonAnswer = (status, body) =>
  answer(status, body, { 'content-type': 'application/x-amz-json-1.1' });

const gitHub = {
  isElsewhere: true,
  recipe: (api, origin) =>
    oauth.gitHubApp(api, {
      tokenUrl: `${origin}/login/oauth/access_token`,
      clientId,
      clientSecret: 'my-secret',
    }),
  refresh: grant(
    '/login/oauth/access_token',
    { client_id: clientId, client_secret: 'my-secret' },
    { accept: 'application/json' },
  ),
  revoke: ({ access }) => ({
    line: `DELETE /applications/${clientId}/token`,
    type: 'application/json',
    body: { access_token: access },
    headers: { authorization: `Basic ${btoa(`${clientId}:my-secret`)}` },
  }),
  ...oauthReply(28_800, { refresh_token_expires_in: 15_897_600, scope: '', token_type: 'bearer' }),
  expired: [plain401],
  dead: [answer(200, { error: 'bad_refresh_token', error_description: PROSE })],
};
const asForm = ({ status, body }) =>
  answer(status, new URLSearchParams(body).toString(), { 'content-type': FORM });

const notValid = { detail: PROSE, code: 'token_not_valid' };
const djangoRefusals = {
  expired: [
    challenge('Bearer realm="api"', {
      ...notValid,
      messages: [{ token_class: 'AccessToken', token_type: 'access', message: PROSE }],
    }),
  ],
  dead: [challenge('Bearer realm="api"', notValid)],
};
const simpleJwt = {
  recipe: frameworks.simpleJwt,
  refresh: ({ refresh }) => postJson('/api/token/refresh/', { refresh }),
  revoke: ({ refresh }) => postJson('/api/token/blacklist/', { refresh }),
  ...djangoRefusals,
};

const flaskRefusals = {
  expired: [answer(401, { msg: PROSE }), answer(422, { msg: PROSE })],
  notExpired: [answer(422, { errors: { name: [PROSE] } })],
  dead: [answer(401, { msg: PROSE }), answer(422, { msg: PROSE })],
};

const laravelCalls = {
  refresh: ({ access }) => noBody('POST /api/auth/refresh', bearer(access)),
  revoke: ({ access }) => noBody('POST /api/auth/logout', bearer(access)),
};

const supabaseError = (code, error_code) => answer(code, { code, error_code, msg: PROSE });
const directusError = (code, status = 401) =>
  answer(status, { errors: [{ message: PROSE, extensions: { code } }] });
const graphqlError = (code) =>
  answer(200, { errors: [{ extensions: { code, path: '$' }, message: PROSE }] });
const atError = (error) => answer(400, { error, message: PROSE });
const deviseHeaders = ({ access }) => ({ 'access-token': access, client: 'device', uid: 'user' });

/** One answer serves for an expired access token and for a dead session. */
const refusesWith = (refusal) => ({ expired: [refusal], dead: [refusal] });

export const FORMATS: Format[] = [
  { name: 'OAuth 2', ...standard('/token', '/revoke'), ...oauthReply(3600, { scope: 'read' }) },
  {
    name: 'OAuth 2 with step-up',
    ...standard('/token'),
    ...oauthReply(3600),
    notExpired: [
      challenge('Bearer error="insufficient_user_authentication", acr_values="mfa", max_age="300"'),
    ],
  },
  {
    name: 'Keycloak',
    ...elsewhere(
      '/realms/main/protocol/openid-connect/token',
      '/realms/main/protocol/openid-connect/revoke',
    ),
    ...oauthReply(300, {
      refresh_expires_in: 1800,
      id_token: 'id',
      session_state: 'state',
      scope: 'openid',
      'not-before-policy': 0,
    }),
  },
  {
    name: 'Auth0',
    ...elsewhere('/oauth/token', '/oauth/revoke'),
    ...oauthReply(86_400, { id_token: 'id', scope: 'openid offline_access' }),
    dead: [answer(403, invalidGrant), answer(400, invalidGrant)],
  },
  {
    name: 'Microsoft Entra ID',
    isElsewhere: true,
    recipe: (api, origin) =>
      oauth.entra(api, {
        tokenUrl: `${origin}/tenant/oauth2/v2.0/token`,
        clientId,
        scope: 'api://app/read offline_access',
      }),
    refresh: grant('/tenant/oauth2/v2.0/token', {
      client_id: clientId,
      scope: 'api://app/read offline_access',
    }),
    ...oauthReply(3599, { id_token: 'id', scope: 'api://app/read' }),
    expired: [invalidToken],
    dead: [
      answer(400, { ...invalidGrant, error_codes: [70008], trace_id: 'a', correlation_id: 'b' }),
      answer(400, { error: 'interaction_required' }),
      answer(400, { error: 'consent_required' }),
    ],
    notDead: [answer(400, { error: 'temporarily_unavailable' })],
    notExpired: [challenge('Bearer error="insufficient_claims", claims="e30="')],
  },
  {
    name: 'Amazon Cognito, OAuth endpoint',
    ...elsewhere('/oauth2/token', '/oauth2/revoke'),
    ...oauthReply(3600, { id_token: 'id', refresh_token: undefined }),
    brings: { seconds: 3600 },
    expired: [plain401],
    dead: [answer(400, { error: 'invalid_grant' })],
  },
  {
    name: 'Amazon Cognito, InitiateAuth',
    isElsewhere: true,
    recipe: (api, origin) => services.cognitoApi(api, `${origin}/`, clientId),
    refresh: ({ refresh }) =>
      amazon('InitiateAuth', {
        AuthFlow: 'REFRESH_TOKEN_AUTH',
        AuthParameters: { REFRESH_TOKEN: refresh },
      }),
    revoke: ({ refresh }) => amazon('RevokeToken', { Token: refresh }),
    reply: amazonAnswer(200, {
      AuthenticationResult: {
        AccessToken: NEW.access,
        ExpiresIn: 3600,
        IdToken: 'id',
        TokenType: 'Bearer',
      },
    }),
    brings: { seconds: 3600 },
    expired: [plain401],
    dead: ['NotAuthorizedException', 'some.namespace#NotAuthorizedException'].map((__type) =>
      amazonAnswer(400, { __type, message: PROSE }),
    ),
    notDead: [amazonAnswer(400, { __type: 'TooManyRequestsException', message: PROSE })],
  },
  { name: 'GitHub App, JSON replies', ...gitHub },
  {
    name: 'GitHub App, form replies',
    ...gitHub,
    reply: asForm(gitHub.reply),
    dead: gitHub.dead.map(asForm),
  },
  {
    name: 'Firebase Auth',
    isElsewhere: true,
    recipe: (api, origin) => oauth.firebase(api, `${origin}/v1/token`, 'my-key'),
    refresh: grant('/v1/token?key=my-key', {}),
    ...oauthReply('3600', { id_token: 'id', user_id: 'user', project_id: 'project' }),
    expired: [answer(401)],
    dead: [answer(400, { error: { code: 400, message: 'TOKEN_EXPIRED' } })],
  },
  {
    name: 'Django OAuth Toolkit',
    ...standard('/o/token/', '/o/revoke_token/'),
    ...oauthReply(36_000, { scope: 'read write' }),
    expired: [
      challenge('Bearer realm="api",error="invalid_token",error_description="x"', {
        detail: PROSE,
      }),
    ],
    dead: [answer(400, { error: 'invalid_grant' })],
  },
  { name: 'SimpleJWT', ...simpleJwt, reply: answer(200, { access: NEW.access }), brings: {} },
  {
    name: 'SimpleJWT, rotating',
    ...simpleJwt,
    reply: answer(200, NEW),
    brings: { refreshToken: true },
  },
  {
    name: 'dj-rest-auth',
    recipe: frameworks.djRestAuth,
    cookies: [`refresh=${OLD.refresh}; HttpOnly`],
    refresh: ({ refresh }) =>
      postJson('/dj-rest-auth/token/refresh/', {}, { 'cookie refresh': refresh }),
    revoke: ({ access, refresh }) =>
      noBody('POST /dj-rest-auth/logout/', { ...bearer(access), 'cookie refresh': refresh }),
    reply: answer(200, { access: NEW.access, access_expiration: '2027-01-15T08:05:00.000000Z' }),
    brings: { seconds: 300 },
    ...djangoRefusals,
    notDead: [answer(403, { detail: PROSE })],
  },
  {
    name: 'Flask-JWT-Extended',
    recipe: frameworks.flask,
    refresh: ({ refresh }) => noBody('POST /refresh', bearer(refresh)),
    revoke: ({ refresh }) => noBody('DELETE /logout', bearer(refresh)),
    reply: answer(200, { access_token: NEW.access }),
    brings: {},
    ...flaskRefusals,
  },
  {
    name: 'Flask-JWT-Extended, cookies',
    recipe: frameworks.flaskCookies,
    cookies: [
      `access_token_cookie=${OLD.access}; HttpOnly`,
      `refresh_token_cookie=${OLD.refresh}; HttpOnly`,
      `csrf_access_token=csrf-${OLD.access}`,
      `csrf_refresh_token=csrf-${OLD.refresh}`,
    ],
    credential: ({ access }) => ({
      'cookie access_token_cookie': access,
      'x-csrf-token': `csrf-${access}`,
    }),
    refresh: ({ refresh }) =>
      noBody('POST /refresh', {
        'cookie refresh_token_cookie': refresh,
        'x-csrf-token': `csrf-${refresh}`,
      }),
    revoke: ({ access }) => noBody('POST /logout', { 'cookie access_token_cookie': access }),
    reply: answer(
      200,
      { msg: PROSE },
      {
        'set-cookie': [
          `access_token_cookie=${NEW.access}; HttpOnly; Path=/`,
          `csrf_access_token=csrf-${NEW.access}; Path=/`,
        ],
      },
    ),
    brings: {},
    ...flaskRefusals,
  },
  {
    name: 'better-auth',
    recipe: (api) => frameworks.betterAuth(api).auth,
    cookies: [`better-auth.session_token=${OLD.refresh}; HttpOnly`],
    refresh: ({ refresh }) =>
      noBody('GET /api/auth/token', { 'cookie better-auth.session_token': refresh }),
    revoke: ({ access, refresh }) =>
      noBody('POST /api/auth/sign-out', {
        ...bearer(access),
        'cookie better-auth.session_token': refresh,
      }),
    reply: answer(200, { token: NEW.access }),
    brings: {},
    expired: [answer(401)],
    dead: [answer(401, { code: 'UNAUTHORIZED', message: PROSE })],
  },
  {
    name: 'Laravel jwt-auth',
    recipe: frameworks.laravel,
    ...laravelCalls,
    reply: answer(200, { access_token: NEW.access, token_type: 'bearer', expires_in: 3600 }),
    brings: { seconds: 3600 },
    expired: [plain401],
    dead: [plain401, answer(500, { message: PROSE })],
  },
  {
    name: 'Laravel jwt-auth, middleware',
    recipe: frameworks.laravelMiddleware,
    ...laravelCalls,
    reply: answer(200, undefined, bearer(NEW.access)),
    brings: {},
    ...refusesWith(challenge('jwt-auth', { message: PROSE })),
  },
  {
    name: 'ASP.NET Core Identity',
    recipe: frameworks.aspNetIdentity,
    refresh: ({ refresh }) => postJson('/refresh', { refreshToken: refresh }),
    reply: answer(200, {
      tokenType: 'Bearer',
      accessToken: NEW.access,
      expiresIn: 3600,
      refreshToken: NEW.refresh,
    }),
    brings: { refreshToken: true, seconds: 3600 },
    ...refusesWith(challenge('Bearer')),
  },
  {
    name: 'NestJS boilerplate',
    recipe: frameworks.nestBoilerplate,
    refresh: ({ refresh }) => noBody('POST /api/v1/auth/refresh', bearer(refresh)),
    revoke: ({ access }) => noBody('POST /api/v1/auth/logout', bearer(access)),
    reply: answer(200, {
      token: NEW.access,
      refreshToken: NEW.refresh,
      tokenExpires: (NOW + 900) * 1000,
    }),
    brings: { refreshToken: true, seconds: 900 },
    ...refusesWith(answer(401, { message: PROSE, statusCode: 401 })),
  },
  {
    name: 'devise_token_auth',
    recipe: (api) => frameworks.deviseTokenAuth(api, () => ({ client: 'device', uid: 'user' })),
    credential: deviseHeaders,
    refresh: (tokens) => noBody('GET /auth/validate_token', deviseHeaders(tokens)),
    revoke: (tokens) => noBody('DELETE /auth/sign_out', deviseHeaders(tokens)),
    reply: answer(
      200,
      { success: true, data: { id: 1 } },
      { ...deviseHeaders(NEW), 'token-type': 'Bearer', expiry: String(NOW + 1_209_600) },
    ),
    brings: { seconds: 1_209_600 },
    expired: [answer(401, { errors: [PROSE] })],
    dead: [answer(401, { success: false, errors: [PROSE] })],
  },
  {
    name: 'Supabase',
    recipe: (api) => services.supabase(api, 'my-key'),
    credential: ({ access }) => ({ ...bearer(access), apikey: 'my-key' }),
    refresh: ({ refresh }) =>
      postJson(
        '/auth/v1/token?grant_type=refresh_token',
        { refresh_token: refresh },
        { apikey: 'my-key' },
      ),
    revoke: ({ access }) =>
      noBody('POST /auth/v1/logout?scope=local', { ...bearer(access), apikey: 'my-key' }),
    ...oauthReply(3600, { token_type: 'bearer', expires_at: NOW + 3600, user: { id: 'user' } }),
    expired: [
      answer(401, { code: 'PGRST303', details: null, hint: null, message: PROSE }),
      supabaseError(403, 'bad_jwt'),
    ],
    dead: ['refresh_token_not_found', 'refresh_token_already_used', 'session_expired'].map((code) =>
      supabaseError(400, code),
    ),
    notDead: [supabaseError(409, 'conflict')],
    notExpired: [supabaseError(403, 'not_admin')],
  },
  {
    name: 'Directus',
    recipe: services.directus,
    refresh: ({ refresh }) => postJson('/auth/refresh', { refresh_token: refresh, mode: 'json' }),
    revoke: ({ refresh }) => postJson('/auth/logout', { refresh_token: refresh }),
    reply: answer(200, {
      data: { access_token: NEW.access, expires: 900_000, refresh_token: NEW.refresh },
    }),
    brings: { refreshToken: true, seconds: 900 },
    expired: [directusError('TOKEN_EXPIRED'), directusError('INVALID_TOKEN', 403)],
    notExpired: [directusError('FORBIDDEN', 403)],
    dead: [directusError('INVALID_CREDENTIALS')],
  },
  {
    name: 'PocketBase',
    recipe: services.pocketBase,
    refresh: ({ access }) => noBody('POST /api/collections/users/auth-refresh', bearer(access)),
    reply: answer(200, { record: { id: 'user' }, token: NEW.access }),
    brings: {},
    ...refusesWith(answer(401, { data: {}, message: PROSE, status: 401 })),
  },
  {
    name: 'Payload',
    recipe: services.payload,
    refresh: ({ access }) => noBody('POST /api/users/refresh-token', bearer(access)),
    revoke: ({ access }) => noBody('POST /api/users/logout', bearer(access)),
    reply: answer(200, {
      message: PROSE,
      exp: NOW + 7200,
      refreshedToken: NEW.access,
      user: { id: 'user' },
    }),
    brings: { seconds: 7200 },
    ...refusesWith(answer(403, { errors: [{ message: PROSE }] })),
  },
  {
    name: 'Nhost with Hasura',
    isElsewhere: true,
    recipe: (api, origin) => services.nhost(api, `${origin}/v1`),
    refresh: ({ refresh }) => postJson('/v1/token', { refreshToken: refresh }),
    revoke: ({ refresh }) => postJson('/v1/signout', { refreshToken: refresh, all: false }),
    reply: answer(200, {
      accessToken: NEW.access,
      accessTokenExpiresIn: 900,
      refreshTokenId: 'id',
      refreshToken: NEW.refresh,
      user: { id: 'user' },
    }),
    brings: { refreshToken: true, seconds: 900 },
    expired: [graphqlError('invalid-jwt')],
    dead: [answer(401, { status: 401, error: 'invalid-refresh-token', message: PROSE })],
    notExpired: [graphqlError('validation-failed')],
  },
  {
    name: 'AT Protocol',
    recipe: services.atProtocol,
    refresh: ({ refresh }) =>
      noBody('POST /xrpc/com.atproto.server.refreshSession', bearer(refresh)),
    revoke: ({ refresh }) => noBody('POST /xrpc/com.atproto.server.deleteSession', bearer(refresh)),
    reply: answer(200, {
      accessJwt: NEW.access,
      refreshJwt: NEW.refresh,
      handle: 'user.example.test',
      did: 'did:plc:user',
    }),
    brings: { refreshToken: true },
    expired: ['ExpiredToken', 'InvalidToken'].map(atError),
    dead: ['ExpiredToken', 'InvalidToken', 'AccountTakedown'].map(atError),
    notExpired: [atError('InvalidRequest')],
  },
  {
    name: 'Matrix',
    recipe: services.matrix,
    refresh: ({ refresh }) => postJson('/_matrix/client/v3/refresh', { refresh_token: refresh }),
    revoke: ({ access }) => noBody('POST /_matrix/client/v3/logout', bearer(access)),
    reply: answer(200, {
      access_token: NEW.access,
      expires_in_ms: 300_000,
      refresh_token: NEW.refresh,
    }),
    brings: { refreshToken: true, seconds: 300 },
    ...refusesWith(answer(401, { errcode: 'M_UNKNOWN_TOKEN', error: PROSE, soft_logout: true })),
    notDead: [answer(429, { errcode: 'M_LIMIT_EXCEEDED', error: PROSE })],
    notExpired: [answer(401, { flows: [{ stages: ['m.login.password'] }], session: 'id' })],
  },
];
