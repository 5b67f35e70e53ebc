// @vitest-environment jsdom
import { beforeEach, expect, it, vi } from 'vitest';
import { settingsOf } from '../../src/settings.js';
import { createLogoutMark } from '../../src/tabs/logout-mark.js';

const KEY = 'auth.signedOut:https://api.example.com';
const markFor = (options = {}) =>
  createLogoutMark(settingsOf({ httpOnly: 'refresh', ...options }, 'https://api.example.com'));
const refuse = () => {
  throw new DOMException('Denied', 'SecurityError');
};

beforeEach(() => localStorage.clear());

it('is a "1" under the origin of the API, which a reload finds', () => {
  expect(markFor().isSet()).toBe(false);
  markFor().set(true);
  expect([{ ...localStorage }, markFor().isSet()]).toEqual([{ [KEY]: '1' }, true]);
});

it('can be lifted by another tab', () => {
  const mark = markFor();
  mark.set(true);
  markFor().set(false);
  expect([localStorage.length, mark.isSet()]).toEqual([0, false]);
});

it('is kept apart by sessionKey', () => {
  markFor({ sessionKey: 'admin' }).set(true);
  expect([Object.keys(localStorage), markFor().isSet()]).toEqual([['auth.signedOut:admin'], false]);
});

it('is neither written nor read without httpOnly', () => {
  const mark = markFor({ httpOnly: undefined });
  mark.set(true);
  expect(localStorage).toHaveLength(0);
  localStorage.setItem(KEY, '1');
  expect(mark.isSet()).toBe(false);
});

it.each([
  ['blocked', () => vi.spyOn(window, 'localStorage', 'get').mockImplementation(refuse)],
  ['full', () => vi.spyOn(Storage.prototype, 'setItem').mockImplementation(refuse)],
])('is kept in memory where localStorage is %s', (_, spoil) => {
  spoil();
  const mark = markFor();
  expect(mark.isSet()).toBe(false);
  mark.set(true);
  expect(mark.isSet()).toBe(true);
  mark.set(false);
  expect(mark.isSet()).toBe(false);
});
