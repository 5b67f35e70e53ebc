import { Readable } from 'node:stream';
import { readNoteLate } from '../../../common/calls.js';

export default defineEventHandler((event) => {
  async function* parts() {
    yield 'Loading\n';
    yield await readNoteLate(event.context.auth);
  }
  return Readable.from(parts());
});
