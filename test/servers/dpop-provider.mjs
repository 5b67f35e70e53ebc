// oidc-provider with one public client, which must use DPoP and nonces. Its user consents to all.
import { randomBytes } from 'node:crypto';
import Provider from 'oidc-provider';

export function createDpopProvider(url, { hasNonces = true } = {}) {
  const provider = new Provider(url, {
    clients: [
      {
        client_id: 'app',
        token_endpoint_auth_method: 'none',
        grant_types: ['authorization_code', 'refresh_token'],
        redirect_uris: [`${url}/callback`],
        dpop_bound_access_tokens: true,
      },
    ],
    // By default it does not rotate a token that is bound to a key.
    rotateRefreshToken: true,
    clientBasedCORS: () => true,
    features: {
      devInteractions: { enabled: false },
      revocation: { enabled: true },
      dPoP: hasNonces ? { nonceSecret: randomBytes(32), requireNonce: () => true } : {},
    },
    ttl: { AccessToken: 300 },
  });

  provider.use(async (context, next) => {
    if (!context.path.startsWith('/interaction/')) return next();
    const grant = new provider.Grant({ accountId: 'user', clientId: 'app' });
    grant.addOIDCScope('openid offline_access');
    const result = { login: { accountId: 'user' }, consent: { grantId: await grant.save() } };
    context.redirect(await provider.interactionResult(context.req, context.res, result));
  });
  return provider;
}
