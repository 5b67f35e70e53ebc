import { API } from './client.js';

/** Spends a refresh token, as an API does that sends new tokens along with an ordinary response. */
export async function rotate(backend, { refreshToken }) {
  const response = await backend.fetch(`${API}/refresh`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ refreshToken }),
  });
  return response.json();
}
