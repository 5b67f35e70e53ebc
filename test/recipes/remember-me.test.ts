// @vitest-environment jsdom
import { beforeEach, expect, it } from 'vitest';
import { withRememberMe } from '../../examples/recipes/apps/remember-me.js';
import { emptyThePage } from '../stores/places.js';
import { createBackend } from '../support/backend.js';
import { apiOf, untilTestEnds } from './app.js';

beforeEach(emptyThePage);

it.each([
  [true, 'authenticated'],
  [false, 'anonymous'],
])('checked: %s outlasts a reload and a refresh, and restarts as %s', async (checked, status) => {
  const backend = createBackend();
  const load = (checked) => untilTestEnds(withRememberMe(apiOf(backend), { checked }));
  const first = load(checked);
  await first.setSession(backend.signIn());
  first.dispose();
  const second = load(!checked);
  await second.refresh();
  second.dispose();
  sessionStorage.clear();
  expect(load(false).getState().status).toBe(status);
});
