const encode = (part) => Buffer.from(JSON.stringify(part)).toString('base64url');

/** An unsigned JWT: the client never verifies one. */
export const jwt = (claims) => `${encode({ alg: 'none' })}.${encode(claims)}.signature`;

export const nowSeconds = () => Math.floor(Date.now() / 1000);
