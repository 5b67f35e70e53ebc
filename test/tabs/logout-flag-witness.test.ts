// An app that clears localStorage must not lift the logout flag. A login or a revocation must.
import { beforeEach, expect, it } from 'vitest';
import { createBackend } from '../support/backend.js';
import { advance, useFakeTime } from '../support/client.js';
import { stubPage } from '../support/page.js';
import { openTab, twoTabs } from '../support/tabs.js';

const FLAG = 'auth.signedOut:https://api.example.com';
let page;

beforeEach(() => {
  useFakeTime();
  page = stubPage();
});

const witnesses = () => [...page.items.keys()].filter((key) => key.startsWith('auth.witness:'));

/** With no `revoke`, the cookie stays, and only the flag keeps a reload signed out. */
async function loggedOut() {
  const backend = createBackend({ httpOnly: 'refresh' });
  const { auth } = openTab(backend);
  await auth.setSession(backend.signIn());
  await auth.logout();
  await advance(1000);
  return { auth, backend };
}

it.each([
  ['storage', { key: null, newValue: null }],
  ['storage', { key: 'theme', newValue: null }],
  ['storage', { key: FLAG, newValue: '1' }],
  ['blur', {}],
  ['pagehide', {}],
])('puts a cleared flag back at the event %s %o', async (type, fields) => {
  const { backend } = await loggedOut();
  page.items.clear();
  page.fire(type, fields);
  expect(page.items.get(FLAG)).toBe('1');
  expect((await openTab(backend).auth.restore()).status).toBe('anonymous');
});

it('keeps its witness for as long as the page lives, and no longer', async () => {
  await loggedOut();
  page.fire('blur');
  expect(witnesses()).toHaveLength(1);
  page.fire('pagehide');
  expect([witnesses(), page.items.get(FLAG)]).toEqual([[], '1']);
});

it('lets another tab lift the flag, even if its app then clears the storage', async () => {
  await loggedOut();
  page.items.clear();
  page.fire('storage', { key: FLAG, newValue: null });
  page.fire('storage', { key: null, newValue: null });
  expect([...page.items]).toEqual([]);
});

it('drops its witness once it finds the flag lifted', async () => {
  await loggedOut();
  page.items.delete(FLAG);
  page.fire('blur');
  expect([...page.items]).toEqual([]);
});

it('guards a flag that an earlier page has left', async () => {
  page.items.set(FLAG, '1');
  openTab(createBackend({ httpOnly: 'refresh' }));
  page.items.clear();
  page.fire('blur');
  expect(page.items.get(FLAG)).toBe('1');
});

it('lifts a flag that it has put back just after a login in another tab', async () => {
  const { auth, backend } = await loggedOut();
  const other = openTab(backend).auth;
  page.items.clear();
  await other.setSession(backend.signIn('second'));
  page.fire('blur');
  expect(page.items.get(FLAG)).toBe('1');
  await page.deliver();
  expect([page.items.has(FLAG), auth.getState().status]).toEqual([false, 'authenticated']);
});

it('leaves the flag of a logout alone when it hears of the refresh before it', async () => {
  const [, { auth }] = await twoTabs(page, createBackend({ httpOnly: 'refresh' }));
  await auth.refresh();
  const ofRefresh = page.pending.splice(0);
  await auth.logout();
  await page.deliver(ofRefresh);
  expect(page.items.get(FLAG)).toBe('1');
});
