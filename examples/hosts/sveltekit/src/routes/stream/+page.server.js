import { readNote, readNoteLate } from '../../../../common/calls.js';

// The promise is streamed after the page.
export function load({ locals: { auth }, url }) {
  return { note: url.searchParams.has('now') ? readNote(auth) : readNoteLate(auth) };
}
