import axios from 'axios';
import { expect, it, onTestFinished, vi } from 'vitest';
import { logEvents } from '../../examples/recipes/apps/event-log.js';
import { save, withMappedReply } from '../../examples/recipes/replies.js';
import { createBackend } from '../support/backend.js';
import { API, failure, signedIn } from '../support/client.js';

it('maps the login and the refresh with one readReply', async () => {
  const sent = [];
  const adapter = async (config) => {
    sent.push(config.data);
    const data = { ticket: 'second', renewal: { id: 'r2' } };
    return { status: 200, statusText: '', headers: {}, config, data };
  };
  const auth = withMappedReply(axios.create({ baseURL: API, adapter }));
  await auth.setSession({ ticket: 'first', renewal: { id: 'r1' } });
  await auth.refresh();
  await auth.refresh();
  expect(auth.peekAccessToken()).toBe('second');
  expect(sent).toEqual(['{"refreshToken":"r1"}', '{"refreshToken":"r2"}']);
});

it('tells a failed refresh from an ended session', async () => {
  const { api, auth, backend } = await signedIn();
  const show = vi.fn();
  backend.expire();
  backend.once('/refresh', { status: 404 });
  await save(api, {}, show);
  expect(show).toHaveBeenCalledOnce();

  await auth.refresh();
  backend.revokeAll();
  expect((await failure(save(api, {}, show))).code).toBe('ERR_SESSION_EXPIRED');
  expect(show).toHaveBeenCalledOnce();
});

it('logs why a session ended', async () => {
  const log = vi.spyOn(console, 'debug').mockImplementation(() => {});
  const backend = createBackend();
  const adapter = (config) => backend.adapter({ ...config, url: config.url.replace('/auth', '') });
  const auth = logEvents(axios.create({ baseURL: API, adapter }));
  onTestFinished(auth.dispose);
  await auth.setSession(backend.signIn());
  backend.revokeAll();
  await failure(auth.axios.get('/me'));
  expect(log.mock.calls.flat()).toMatchObject([
    { type: 'login' },
    { type: 'refresh-start', reason: 'refused' },
    { type: 'refresh-failure', verdict: 'over' },
    { type: 'end', reason: 'expired' },
  ]);
});
