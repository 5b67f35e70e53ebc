import { expect, it, vi } from 'vitest';
import { logEvents } from '../../examples/recipes/apps/event-log.js';
import { keepUser, rename } from '../../examples/recipes/apps/user.js';
import { snippet } from '../../scripts/snippets.mjs';
import { createBackend } from '../support/backend.js';
import { failure, muteConsole } from '../support/client.js';
import { stubPage } from '../support/page.js';
import { apiOf, untilTestEnds } from './app.js';

it("shows the user's name after a login and a reload, until the logout", async () => {
  stubPage();
  const backend = createBackend();
  const showName = vi.fn();
  const before = keepUser(apiOf(backend), showName);
  await before.setSession({ ...backend.signIn(), profile: { name: 'Ann', roles: [] } });
  before.dispose();
  await untilTestEnds(keepUser(apiOf(backend), showName)).logout();
  expect(showName.mock.calls.flat()).toEqual([undefined, 'Ann', 'Ann', undefined]);
});

it('shows a name that the user has changed', async () => {
  const [backend, showName] = [createBackend(), vi.fn()];
  const auth = untilTestEnds(keepUser(apiOf(backend), showName));
  await auth.setSession(backend.signIn());
  backend.on('/me', ({ json }) => ({ body: json }));
  await rename(auth, 'Anna');
  expect(showName).toHaveBeenLastCalledWith('Anna');
});

it('logs the lines that the recipe shows', async () => {
  const debug = muteConsole('debug');
  const backend = createBackend();
  const auth = untilTestEnds(logEvents(apiOf(backend)));
  await auth.setSession(backend.signIn());
  backend.revokeAll();
  await failure(auth.axios.get('/me'));

  const lines = debug.mock.calls.slice(1).map(([event]) => {
    const fields = Object.entries(event).map(([name, value]) => `${name}: '${value}'`);
    return `// { ${fields.join(', ').replace('. Sign in again.', '…')} }`;
  });
  expect(lines).toEqual(snippet('examples/recipes/apps/event-log.ts', 'log').split('\n').slice(1));
});
