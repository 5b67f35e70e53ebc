// Stands in for your identity provider. It rotates refresh tokens and detects their reuse.
import { randomUUID } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { exportJWK, generateKeyPair } from 'jose';
import Provider from 'oidc-provider';

const page = (body) =>
  `<!doctype html><title>Provider</title><link rel="icon" href="data:,">${body}`;
const LOGIN = page(
  '<form method="post"><label>Any name <input name="name" required></label> <button id="sign-in">Sign in</button> <button id="cancel" name="cancel" formnovalidate>Cancel</button></form>',
);

/** Gives a request listener. Each access token is a JWT for one `resource`, by default `urn:api`. */
export async function createProvider({ issuer, appUrl, client, accessTokenSeconds }) {
  const { privateKey } = await generateKeyPair('RS256', { extractable: true });
  const failure = page(`That did not work. <a id="back" href="${appUrl}/">Back to the app</a>`);
  const provider = new Provider(issuer, {
    clients: [
      {
        grant_types: ['authorization_code', 'refresh_token'],
        redirect_uris: [`${appUrl}/callback`],
        post_logout_redirect_uris: [`${appUrl}/`],
        ...client,
      },
    ],
    jwks: { keys: [await exportJWK(privateKey)] },
    cookies: { keys: [randomUUID()] },
    findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
    clientBasedCORS: (_, origin) => origin === appUrl,
    issueRefreshToken: () => true,
    rotateRefreshToken: true,
    renderError: (ctx) => void (ctx.body = failure),
    ttl: {
      AccessToken: accessTokenSeconds,
      ...Object.fromEntries(
        ['Grant', 'IdToken', 'Interaction', 'RefreshToken', 'Session'].map((kind) => [
          kind,
          86_400,
        ]),
      ),
    },
    features: {
      devInteractions: { enabled: false },
      revocation: {
        enabled: true,
        allowedPolicy: (_, own, token) => token.clientId === own.clientId,
      },
      rpInitiatedLogout: {
        logoutSource(ctx, form) {
          ctx.body = page(
            `${form}<button id="sign-out" form="op.logoutForm" name="logout" value="yes">Sign out everywhere</button>`,
          );
        },
      },
      resourceIndicators: {
        defaultResource: () => 'urn:api',
        useGrantedResource: () => true,
        getResourceServerInfo: () => ({ scope: 'api', accessTokenFormat: 'jwt' }),
      },
    },
  });

  async function interact(request, response) {
    const { params, session } = await provider.interactionDetails(request, response);
    const form = new URLSearchParams(await text(request));
    if (form.has('cancel')) {
      return provider.interactionFinished(request, response, { error: 'access_denied' });
    }
    const accountId = session?.accountId ?? form.get('name');
    if (!accountId) return response.setHeader('content-type', 'text/html').end(LOGIN);
    const grant = new provider.Grant({ accountId, clientId: params.client_id });
    grant.addOIDCScope('openid offline_access');
    for (const resource of [params.resource].flat()) grant.addResourceScope(resource, 'api');
    const consent = { grantId: await grant.save() };
    await provider.interactionFinished(request, response, { login: { accountId }, consent });
  }

  const serve = provider.callback();
  return (request, response) =>
    request.url.startsWith('/interaction/')
      ? interact(request, response).catch(() =>
          response.writeHead(400, { 'content-type': 'text/html' }).end(failure),
        )
      : serve(request, response);
}
