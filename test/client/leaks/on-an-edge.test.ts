import { expect, it, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { failure, overHttp } from '../../support/client.js';

// Only a browser is left to follow redirects by itself. These runtimes have some of its globals.
it.each([
  ['importScripts', { importScripts() {} }],
  ['a stand-in for document', { document: {}, WebSocketPair: class {} }],
])('follows no redirect to another origin in a runtime with %s (fetch)', async (_, globals) => {
  for (const [name, value] of Object.entries({ addEventListener() {}, ...globals })) {
    vi.stubGlobal(name, value);
  }
  const { auth, backend } = await overHttp({}, { adapter: 'fetch' });
  const other = createBackend();
  backend.on('/refresh', { status: 307, headers: { location: `${await other.listen()}/moved` } });
  expect((await failure(auth.refresh())).code).toBe('ERR_REFRESH_FAILED');
  expect(other.seen).toEqual([]);
});
