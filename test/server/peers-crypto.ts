import { createCipheriv, createDecipheriv, createHash, hkdfSync } from 'node:crypto';

/**
 * The few calls of `crypto.subtle` that peers make, by Node's synchronous functions. The real ones
 * end on another thread, at a moment that virtual time knows nothing of.
 */
const subtle = {
  importKey: async (_format, raw, algorithm, _extractable, usages) => ({
    [Symbol.toStringTag]: 'CryptoKey',
    type: 'secret',
    algorithm: { name: algorithm.name ?? algorithm, length: raw.length * 8 },
    usages,
    raw,
  }),
  deriveBits: async ({ salt, info }, { raw }, bits) =>
    hkdfSync('sha256', raw, salt, info, bits / 8),
  digest: async (_algorithm, data) =>
    new Uint8Array(createHash('sha256').update(data).digest()).buffer,
  async encrypt({ iv, additionalData }, { raw }, data) {
    const cipher = createCipheriv('aes-256-gcm', raw, iv).setAAD(additionalData);
    const parts = [cipher.update(data), cipher.final(), cipher.getAuthTag()];
    return new Uint8Array(Buffer.concat(parts)).buffer;
  },
  async decrypt({ iv, additionalData }, { raw }, data) {
    const decipher = createDecipheriv('aes-256-gcm', raw, iv).setAAD(additionalData);
    decipher.setAuthTag(data.subarray(-16));
    const parts = [decipher.update(data.subarray(0, -16)), decipher.final()];
    return new Uint8Array(Buffer.concat(parts)).buffer;
  },
};

export const instantCrypto = {
  subtle,
  getRandomValues: crypto.getRandomValues.bind(crypto),
  randomUUID: crypto.randomUUID.bind(crypto),
};
