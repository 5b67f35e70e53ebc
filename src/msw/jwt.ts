/** `btoa` takes Latin-1 only, so the text goes through UTF-8 first. */
function base64Url(text: string): string {
  const bytes = Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte));
  return btoa(bytes.join('')).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
}

/** A JWT that decodes but does not verify. Its id stands in for the signature, to make it unique. */
export function mockJwt(claims: object, id: string): string {
  const header = { alg: 'HS256', typ: 'JWT' };
  return [JSON.stringify(header), JSON.stringify(claims), id].map(base64Url).join('.');
}
