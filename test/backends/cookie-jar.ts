import axios from 'axios';
import { vi } from 'vitest';

const pairOf = (line) => line.split(';')[0].split(/=(.*)/, 2);
const join = (lines) => lines.map((line) => pairOf(line).join('=')).join('; ');

/** Does what a browser on another origin would: cookies go only with credentials. */
export function createCookieJar(initial: string[] = []) {
  const jar = new Map();
  function keep(lines: string[] = []) {
    for (const line of lines) {
      const [name, value] = pairOf(line);
      if (value) jar.set(name, line);
      else jar.delete(name);
    }
  }
  keep(initial);
  vi.stubGlobal('document', {
    get cookie() {
      return join([...jar.values()].filter((line) => !line.includes('HttpOnly')));
    },
  });

  return {
    /** The values by name, HttpOnly or not. */
    all: () => Object.fromEntries([...jar.values()].map(pairOf)),
    async adapter(config) {
      const sendsCookies = config.withCredentials;
      if (sendsCookies) config.headers.set('Cookie', join([...jar.values()]));
      const sent = axios.getAdapter('http')(config);
      const response = await sent.catch((error) => error.response);
      if (sendsCookies) keep(response?.headers['set-cookie']);
      return sent;
    },
  };
}
