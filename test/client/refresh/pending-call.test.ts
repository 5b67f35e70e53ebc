// @vitest-environment jsdom
import axios from 'axios';
import { createAuthClient } from 'axios-auth-client';
import { afterEach, beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { muteConsole } from '../../support/client.js';
import { stubNativeXhr } from '../../support/page.js';

const NOW = 1_800_000_000_000;

beforeEach(() => {
  vi.useFakeTimers({ now: NOW });
  // Only a real browser leaves notes.
  stubNativeXhr();
});
afterEach(() => {
  vi.useRealTimers();
  localStorage.clear();
});

/** Loads a page whose refresh takes `answerMs`. Gives how long it waited, and its note's key. */
async function loadPage(answerMs = 0) {
  const loadedAt = Date.now();
  let sent;
  async function refresh() {
    const noteKey = Object.keys(localStorage).find((key) => key.includes('SentAt'));
    sent = { waitedMs: Date.now() - loadedAt, noteKey };
    await new Promise((resolve) => setTimeout(resolve, answerMs));
    return { accessToken: 'a' };
  }
  const options = { refresh, httpOnly: 'refresh' as const, refreshTimeoutMs: 30_000 };
  const auth = createAuthClient(axios.create(), options);
  onTestFinished(auth.dispose);
  let status;
  void auth.restore().then((state) => (status = state.status));
  while (!status) await vi.advanceTimersByTimeAsync(50);
  auth.dispose();
  expect(status).toBe('authenticated');
  return sent;
}

it.each([
  ['no note', undefined, 0],
  ['a call sent just now', (now) => now, 2000],
  ['a call sent 1.5 s ago', (now) => now - 1500, 500],
  ['a call sent long ago', (now) => now - 60_000, 0],
  ['a note dated a second ahead', (now) => now + 1000, 2000],
  ['a note dated a year ahead', (now) => now + 3e10, 0],
  ['a note that is no number', () => '{"at":', 0],
  ['an endless note', () => 'Infinity', 0],
])('waits no longer than it must for %s', async (_, note, waitedMs) => {
  const { noteKey } = await loadPage();
  if (note) localStorage.setItem(noteKey, String(note(Date.now())));
  expect(await loadPage()).toMatchObject({ waitedMs });
  expect(localStorage.getItem(noteKey)).toBeNull();
});

it('waits twice as long as the last refresh took, if that was slow', async () => {
  const { noteKey } = await loadPage(3000);
  for (const waitedMs of [6000, 2000]) {
    localStorage.setItem(noteKey, String(Date.now()));
    expect(await loadPage()).toMatchObject({ waitedMs });
  }
});

it.each([
  ['Infinity', 15_000],
  ['1e99', 15_000],
  ['-5', 2000],
  ['soon', 2000],
])('keeps its bounds when the stored wait is %s', async (stored, waitedMs) => {
  const { noteKey } = await loadPage();
  localStorage.setItem(noteKey, String(Date.now()));
  localStorage.setItem(noteKey.replace('SentAt', 'WaitMs'), stored);
  expect(await loadPage()).toMatchObject({ waitedMs });
});

it('leaves nothing in localStorage after a quick refresh', async () => {
  await loadPage(3000);
  await loadPage(1000);
  expect(Object.keys(localStorage)).toEqual([]);
});

it('warns only where localStorage takes no note', async () => {
  const warn = muteConsole('warn');
  await loadPage();
  expect(warn).not.toHaveBeenCalled();
  vi.spyOn(Storage.prototype, 'setItem').mockImplementation(() => {
    throw new Error('The quota is exceeded.');
  });
  await loadPage();
  expect(warn.mock.calls).toEqual([[expect.stringContaining('a reload during a refresh')]]);
});
