// What the pages of setups.test.ts load: the recipes, and a stand-in for an identity provider's SDK.
import axios from 'axios';
import * as setups from '../../examples/recipes/setups.js';

/** Asks the provider for a new id token in a hidden iframe, which answers by `postMessage`. */
function renewInIframe(providerUrl) {
  const frame = Object.assign(document.createElement('iframe'), { hidden: true });
  return new Promise((resolve, reject) => {
    window.addEventListener('message', function onMessage({ source, data }) {
      if (source !== frame.contentWindow) return;
      window.removeEventListener('message', onMessage);
      frame.remove();
      if (data.error) reject(Object.assign(new Error('Could not renew silently.'), data));
      else resolve(data);
    });
    frame.src = `${providerUrl}/authorize?prompt=none`;
    document.body.append(frame);
  });
}

/** Runs a recipe, and leaves `auth` and `send(method, path, body)` on the window. */
window.start = (recipe, baseURL, providerUrl) => {
  const api = axios.create({ baseURL });
  const sdk = providerUrl && { renewSilently: () => renewInIframe(providerUrl) };
  const made = setups[recipe](recipe === 'cookiesOnly' ? baseURL : api, sdk);
  const { auth = made, authFetch } = made;

  async function request(method, url, data) {
    const skipAuth = url === '/auth/login';
    if (!authFetch) return (await api.request({ method, url, data, skipAuth })).data;
    const headers = { 'Content-Type': 'application/json' };
    const response = await authFetch(baseURL + url, {
      method,
      headers,
      body: JSON.stringify(data),
    });
    return response.ok ? response.text() : `status ${response.status}`;
  }
  const send = (...args) => request(...args).catch(({ code }) => code);
  Object.assign(window, { auth, send });
};
