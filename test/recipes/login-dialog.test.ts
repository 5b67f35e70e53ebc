import { beforeEach, expect, it, vi } from 'vitest';
import { createResumable } from '../../examples/recipes/apps/login-dialog.js';
import { createBackend, gate } from '../support/backend.js';
import { advance, failure, signedIn, useFakeTime } from '../support/client.js';

beforeEach(useFakeTime);

async function setUp() {
  const { api, auth, backend } = await signedIn({}, createBackend({ lifetime: 900 }));
  let dialog;
  const showDialog = vi.fn(() => (dialog = gate()).opened);
  const resumable = createResumable(auth, showDialog);
  return {
    auth,
    backend,
    showDialog,
    save: (text) => resumable(() => api.post('/notes', text)).then(({ data }) => data),
    /** The user takes a minute, which is longer than any of the client's timeouts. */
    async close(user?) {
      await advance(60_000);
      if (user) await auth.setSession(backend.signIn(user));
      dialog.open();
    },
  };
}

it('shows one dialog, then resumes the requests from before and during it, each time', async () => {
  const { backend, showDialog, save, close } = await setUp();
  for (const round of [1, 2]) {
    backend.revokeAll();
    const saves = [save('a'), save('b')];
    await advance();
    saves.push(save('c'));
    await close('first');
    expect(await Promise.all(saves)).toMatchObject(
      ['a', 'b', 'c'].map((body) => ({ user: 'first', body })),
    );
    expect(showDialog).toHaveBeenCalledTimes(round);
  }
});

it('resumes a request whose refusal comes after the dialog has closed', async () => {
  const { backend, showDialog, save, close } = await setUp();
  backend.revokeAll();
  const held = backend.hold('/notes');
  const [slow, quick] = [save('slow'), save('quick')];
  await close('first');
  await quick;
  held.release();
  expect((await slow).body).toBe('slow');
  expect(showDialog).toHaveBeenCalledOnce();
});

it.each([
  ['somebody else signs in', 'second'],
  ['the dialog is cancelled', undefined],
])('sends nothing again if %s', async (_, user) => {
  const { backend, save, close } = await setUp();
  backend.revokeAll();
  const before = failure(save('a'));
  await advance();
  const during = failure(save('b'));
  await close(user);
  for (const error of [await before, await during]) expect(error.message).toMatch(/did not sign/);
  expect(backend.calls('/notes')).toHaveLength(1);
});

it('shows no dialog for an outage, or after a logout', async () => {
  const { auth, backend, showDialog, save } = await setUp();
  backend.expire();
  backend.on('/refresh', { status: 503 });
  const [error] = await Promise.all([failure(save('a')), advance(5000)]);
  expect(error.code).toBe('ERR_REFRESH_FAILED');
  await auth.logout();
  expect((await failure(save('b'))).response.status).toBe(401);
  expect(showDialog).not.toHaveBeenCalled();
});
