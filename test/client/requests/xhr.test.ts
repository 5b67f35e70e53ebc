// @vitest-environment jsdom
import { expect, it } from 'vitest';
import { failure, overHttp, times } from '../../support/client.js';

it('refreshes once and replays with the xhr adapter', async () => {
  const { api, backend } = await overHttp({}, { adapter: 'xhr' });
  backend.expire();
  const responses = await Promise.all(times(10, (id) => api.post('/items', { id })));
  expect(responses.map(({ data }) => JSON.parse(data.body).id)).toEqual(times(10, (id) => id));
  expect([responses[0].request instanceof XMLHttpRequest, backend.refreshes]).toEqual([true, 1]);
  backend.revokeAll();
  expect((await failure(api.get('/me'))).code).toBe('ERR_SESSION_EXPIRED');
});
