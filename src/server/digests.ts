/* Web Crypto, on texts. What these give is part of the stored formats. */

export const bytesOf = (text: string): Uint8Array<ArrayBuffer> => new TextEncoder().encode(text);

export async function sha256(text: string): Promise<Uint8Array> {
  return new Uint8Array(await crypto.subtle.digest('SHA-256', bytesOf(text)));
}

/** HKDF (RFC 5869): bytes that only a holder of the secret can know, and others for each use. */
export async function derive(
  secret: string,
  use: string,
  { salt = '', length = 32 } = {},
): Promise<Uint8Array<ArrayBuffer>> {
  const { subtle } = crypto;
  const material = await subtle.importKey('raw', bytesOf(secret), 'HKDF', false, ['deriveBits']);
  const info = bytesOf(`axios-auth-client ${use}`);
  const algorithm = { name: 'HKDF', hash: 'SHA-256', salt: bytesOf(salt), info };
  return new Uint8Array(await subtle.deriveBits(algorithm, material, 8 * length));
}
