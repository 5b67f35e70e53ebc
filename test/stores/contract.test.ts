// @vitest-environment jsdom
import {
  createCookieStore,
  createLocalStorageStore,
  createMemoryStore,
  createRememberMeStore,
  createSessionStorageStore,
  createStorageStore,
} from 'axios-auth-client';
import { beforeEach, describe } from 'vitest';
import { muteConsole } from '../support/client.js';
import { storeContract } from './contract.js';
import { asyncStorage, emptyThePage, mapJar, mapStorage } from './places.js';

beforeEach(() => {
  emptyThePage();
  muteConsole('warn');
});

const over = (storage) => (options) => createStorageStore(storage, options);
const inJar = (jar) => (options) => createCookieStore({ jar, ...options });

describe('memory', () => storeContract(() => createMemoryStore, { lasts: false }));
describe('localStorage', () => storeContract(() => createLocalStorageStore));
describe('sessionStorage', () => storeContract(() => createSessionStorageStore));
describe('cookies', () => storeContract(() => createCookieStore));
describe('cookies in a jar', () => storeContract(() => inJar(mapJar())));
describe('a sync storage', () => storeContract(() => over(mapStorage())));
describe('an async storage', () => storeContract(() => over(asyncStorage())));

describe.each([true, false])('remember me: %s', (answer) =>
  storeContract(() => (options) => createRememberMeStore({ remember: () => answer, ...options })),
);
