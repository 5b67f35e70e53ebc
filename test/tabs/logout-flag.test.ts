// @vitest-environment jsdom
import { beforeEach, expect, it, vi } from 'vitest';
import { settingsOf } from '../../src/settings.js';
import { createLogoutFlag } from '../../src/lifecycle/logout-flag.js';

const KEY = 'auth.signedOut:https://api.example.com';
const flagFor = (options = {}) =>
  createLogoutFlag(settingsOf({ httpOnly: 'refresh', ...options }, 'https://api.example.com'));
const refuse = () => {
  throw new DOMException('Denied', 'SecurityError');
};

beforeEach(() => localStorage.clear());

it('is a "1" under the origin of the API, which a reload finds', () => {
  expect(flagFor().isSet()).toBe(false);
  flagFor().set(true);
  expect([{ ...localStorage }, flagFor().isSet()]).toEqual([{ [KEY]: '1' }, true]);
});

it('can be lifted by another tab', () => {
  const flag = flagFor();
  flag.set(true);
  flagFor().set(false);
  expect([localStorage.length, flag.isSet()]).toEqual([0, false]);
});

it('is kept apart by sessionKey', () => {
  flagFor({ sessionKey: 'admin' }).set(true);
  expect([Object.keys(localStorage), flagFor().isSet()]).toEqual([['auth.signedOut:admin'], false]);
});

it('is neither written nor read without httpOnly', () => {
  const flag = flagFor({ httpOnly: undefined });
  flag.set(true);
  expect(localStorage).toHaveLength(0);
  localStorage.setItem(KEY, '1');
  expect(flag.isSet()).toBe(false);
});

it.each([
  ['blocked', () => vi.spyOn(window, 'localStorage', 'get').mockImplementation(refuse)],
  ['full', () => vi.spyOn(Storage.prototype, 'setItem').mockImplementation(refuse)],
])('is kept in memory where localStorage is %s', (_, spoil) => {
  spoil();
  const flag = flagFor();
  expect(flag.isSet()).toBe(false);
  flag.set(true);
  expect(flag.isSet()).toBe(true);
  flag.set(false);
  expect(flag.isSet()).toBe(false);
});
