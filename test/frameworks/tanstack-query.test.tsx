// @vitest-environment jsdom
import { QueryClient, useQuery } from '@tanstack/react-query';
import { act, cleanup, renderHook, waitFor } from '@testing-library/react';
import axios from 'axios';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { createQueryClient, retry } from '../../examples/recipes/frameworks/tanstack-query.js';
import { API, serveMock } from '../msw/serve.js';
import { clientFor, failure, signedIn } from '../support/client.js';

afterEach(cleanup);

async function setUp() {
  const { mock } = serveMock();
  const { api, auth } = clientFor(axios.create({ baseURL: API }));
  await auth.setSession(mock.signIn({ sub: 'first' }));
  const queryFn = vi.fn(async () => (await api.get('/me')).data.sub);
  return { mock, auth, query: { queryKey: ['me'], queryFn, retryDelay: 0 } };
}

describe('retry', () => {
  const outcomeOf = async (query) => {
    const { code } = await failure(new QueryClient().fetchQuery({ ...query, retry }));
    return [code, query.queryFn.mock.calls.length];
  };

  it('leaves an ended session alone', async () => {
    const { mock, query } = await setUp();
    mock.revokeSessions();
    expect(await outcomeOf(query)).toEqual(['ERR_SESSION_EXPIRED', 1]);
  });

  it('does not ask again as the next user', async () => {
    const { mock, auth, query } = await setUp();
    mock.expireAccessTokens();
    mock.holdRefresh();
    const outcome = outcomeOf(query);
    await vi.waitUntil(() => mock.refreshCount, 20_000);
    await auth.setSession(mock.signIn({ sub: 'second' }));
    expect(await outcome).toEqual(['ERR_SESSION_CHANGED', 1]);
    mock.reset();
  });

  it('tries three more times in an outage', async () => {
    const { mock, query } = await setUp();
    mock.expireAccessTokens();
    mock.failRefresh(503);
    expect(await outcomeOf(query)).toEqual(['ERR_REFRESH_FAILED', 4]);
  });
});

it("keeps the cache through a refresh, and drops a user's data when they go", async () => {
  const { mock, auth, query } = await setUp();
  const queryClient = createQueryClient(auth);
  const { result } = renderHook(() => ({ ...useQuery(query, queryClient) }));
  const shows = (state) =>
    waitFor(() => expect(result.current).toMatchObject(state), { timeout: 20_000 });
  await shows({ data: 'first' });

  await act(auth.refresh);
  expect(query.queryFn).toHaveBeenCalledOnce();

  await act(() => auth.setSession(mock.signIn({ sub: 'second' })));
  await shows({ data: 'second' });

  await act(auth.logout);
  await shows({ data: undefined, status: 'error', failureCount: 1 });
});

it('tells one user from the next when their tokens have no sub', async () => {
  const { auth, backend } = await signedIn();
  const queryClient = createQueryClient(auth);
  queryClient.setQueryData(['me'], 'first');
  await auth.refresh();
  expect([auth.getState().claims, queryClient.getQueryData(['me'])]).toEqual([undefined, 'first']);
  await auth.setSession(backend.signIn('second'));
  expect(queryClient.getQueryData(['me'])).toBeUndefined();
});

it('drops the data at logout when the token has no claims', async () => {
  const { auth } = await setUp();
  await auth.setSession('opaque-token');
  const queryClient = createQueryClient(auth);
  queryClient.setQueryData(['me'], 'first');
  await auth.logout();
  expect(queryClient.getQueryData(['me'])).toBeUndefined();
});
