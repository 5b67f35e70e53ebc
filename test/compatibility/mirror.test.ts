// @vitest-environment jsdom
// Tabs of two releases must give one token one fingerprint, and read each other's notes.
import { readFileSync } from 'node:fs';
import axios from 'axios';
import * as current from 'axios-auth-client';
import { beforeEach, expect, it, onTestFinished } from 'vitest';
import { advance, useFakeTime } from '../support/client.js';
import { loadReleased, RELEASES } from '../support/released.js';

const FIRST = { accessToken: 'access-1', refreshToken: 'refresh-1' };
const SECOND = { accessToken: 'access-2', refreshToken: 'refresh-2' };
const FIXTURE = readFileSync('test/compatibility/stored/mirror/v1-note.json', 'utf8');
const releases = await Promise.all(RELEASES.map((commit) => loadReleased(commit)));

let copy;
beforeEach(() => {
  localStorage.clear();
  useFakeTime();
});

function load(library, store) {
  const auth = library.createAuthClient(axios.create(), { store });
  onTestFinished(auth.dispose);
  return auth;
}

const loadMirrored = () =>
  load(
    current,
    current.createMirroredStore(current.createLocalStorageStore(), {
      read: () => copy,
      write: (tokens) => (copy = tokens),
    }),
  );

async function storeFromCopy() {
  copy = FIRST;
  const auth = loadMirrored();
  await advance();
  copy = SECOND;
  await auth.restore();
  await advance();
  auth.dispose();
}

it('writes version 1 of the note, and takes its tokens for old ones', async () => {
  await storeFromCopy();
  expect(JSON.parse(localStorage['auth.session'])).toEqual(JSON.parse(FIXTURE));
  localStorage['auth.session'] = FIXTURE;
  copy = FIRST;
  expect(loadMirrored().peekAccessToken()).toBe(SECOND.accessToken);
});

it.each(RELEASES)('leaves a record that %s opens', async (commit) => {
  await storeFromCopy();
  const released = releases[RELEASES.indexOf(commit)];
  expect(await load(released, released.createLocalStorageStore()).getAccessToken()).toBe(
    SECOND.accessToken,
  );
});
