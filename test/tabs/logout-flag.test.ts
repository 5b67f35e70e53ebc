// @vitest-environment jsdom
import { beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { createBodyCustody } from '../../src/custody.js';
import { createCookieCustody } from '../../src/http-only/custody.js';
import { settingsOf } from '../../src/settings.js';

const KEY = 'auth.signedOut:https://api.example.com';
function flagFor(options = {}, createCustody: any = createCookieCustody) {
  const lifetime = new AbortController();
  onTestFinished(() => lifetime.abort());
  return createCustody({
    ...settingsOf(options, 'https://api.example.com'),
    disposed: lifetime.signal,
  });
}
const flags = () =>
  Object.entries(localStorage).filter(([key]) => !key.startsWith('auth.witness:'));
const refuse = () => {
  throw new DOMException('Denied', 'SecurityError');
};

beforeEach(() => localStorage.clear());

it('is a "1" under the origin of the API, which a reload finds', () => {
  expect(flagFor().isLoggedOut()).toBe(false);
  flagFor().setLoggedOut(true);
  expect([flags(), flagFor().isLoggedOut()]).toEqual([[[KEY, '1']], true]);
});

it('can be lifted by another tab', () => {
  const flag = flagFor();
  flag.setLoggedOut(true);
  flagFor().setLoggedOut(false);
  expect([flags().length, flag.isLoggedOut()]).toEqual([0, false]);
});

it('is kept apart by sessionKey', () => {
  flagFor({ sessionKey: 'admin' }).setLoggedOut(true);
  expect([flags(), flagFor().isLoggedOut()]).toEqual([[['auth.signedOut:admin', '1']], false]);
});

it('is neither written nor read without httpOnly', () => {
  const flag = flagFor({}, createBodyCustody);
  flag.setLoggedOut(true);
  expect(localStorage).toHaveLength(0);
  localStorage.setItem(KEY, '1');
  expect(flag.isLoggedOut()).toBe(false);
});

it.each([
  ['blocked', () => vi.spyOn(window, 'localStorage', 'get').mockImplementation(refuse)],
  ['full', () => vi.spyOn(Storage.prototype, 'setItem').mockImplementation(refuse)],
])('is kept in memory where localStorage is %s', (_, spoil) => {
  spoil();
  const flag = flagFor();
  expect(flag.isLoggedOut()).toBe(false);
  flag.setLoggedOut(true);
  expect(flag.isLoggedOut()).toBe(true);
  flag.setLoggedOut(false);
  expect(flag.isLoggedOut()).toBe(false);
});
