import { inspect } from 'node:util';
import { AxiosError } from 'axios';
import { describe, expect, it } from 'vitest';
import { failure, overHttp, signedIn } from '../../support/client.js';

const chainOf = (error, seen: any[] = []) =>
  error && !seen.includes(error) ? chainOf(error.cause, [...seen, error]) : seen;

function expectNoTokenDownTheChain(error) {
  for (const link of chainOf(error)) {
    expect(inspect(link, { depth: null }) + JSON.stringify(link.config)).not.toContain('secret-');
  }
}

describe.each(['http', 'fetch'])('no cause of an error shows the token (%s)', (adapter) => {
  it.each([400, 401, 404, 500, 503])('after status %i', async (status) => {
    const { api, backend } = await overHttp({}, { adapter });
    backend.on('/me', { status, body: { why: 'kept' } });
    const error = await failure(api.get('/me'));
    expectNoTokenDownTheChain(error);
    expect(error.response).toMatchObject({ status, data: { why: 'kept' } });
  });

  it('after a failed stream download', async () => {
    const { api, backend } = await overHttp({}, { adapter });
    backend.on('/file', { status: 500, body: 'sorry' });
    expectNoTokenDownTheChain(await failure(api.get('/file', { responseType: 'stream' })));
  });

  it('after a 500 on the replay, with the token in a header of its own', async () => {
    const headers = ({ accessToken }) => ({ 'X-Token': accessToken });
    const { api, backend } = await overHttp({ headers }, { adapter });
    backend.on('/me', () => ({ status: backend.refreshes ? 500 : 401 }));
    expectNoTokenDownTheChain(await failure(api.get('/me')));
  });
});

describe("an adapter of the app's own that wraps its errors", () => {
  it.each([
    ['three deep', () => {}],
    ['in a circle', (inner, outer) => (inner.cause = outer)],
  ])('shows no token %s, and keeps the chain', async (_, tie) => {
    async function adapter(config) {
      const wrap = (message, cause?) =>
        Object.assign(new AxiosError(message, 'ERR_NETWORK', config), { cause });
      const inner = wrap('inner');
      const outer = wrap('outer', wrap('middle', inner));
      tie(inner, outer);
      throw outer;
    }
    const error = await failure((await signedIn({}, undefined, { adapter })).api.get('/me'));
    expectNoTokenDownTheChain(error);
    expect(chainOf(error).map(({ message }) => message)).toEqual(['outer', 'middle', 'inner']);
  });
});
