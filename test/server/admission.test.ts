import { beforeEach, expect, it, vi } from 'vitest';
import { createAdmission, MAX_AT_ONCE } from '../../src/server/admission.js';
import { advance, times, useFakeTime, watch } from '../support/client.js';

let enter, inside, onIdle;
const join = (...who) => watch(enter(...who));
const isIn = ({ value }) => !!value;

beforeEach(() => {
  useFakeTime();
  onIdle = vi.fn();
  enter = createAdmission({ closeAfterMs: 1000, maxLength: 3, onIdle });
  inside = times(MAX_AT_ONCE, (key) => enter(0, key));
});

it('gives each place that is left to the first in line, however often one leaves', async () => {
  const line = times(3, () => join(5000));
  inside[0]();
  inside[0]();
  await advance();
  expect(line.map(isIn)).toEqual([true, false, false]);
  line[0].value();
  await advance();
  expect(line.map(isIn)).toEqual([true, true, false]);
});

it('lets those with one key share a place, inside and in line', async () => {
  const leave = enter(0, 0);
  const line = times(5, () => join(5000, 'Ann'));
  inside[0]();
  await advance();
  expect(line.some(isIn)).toBe(false);
  leave();
  await advance();
  expect(line.every(isIn)).toBe(true);
});

it('turns away at once one who cannot wait, and those whom the line has no room for', () => {
  expect(enter(0)).toBeUndefined();
  expect(times(4, () => typeof enter(5000))).toEqual(['object', 'object', 'object', 'undefined']);
});

it('closes the line while it is slow, and opens it again', async () => {
  join(5000);
  await advance(1000);
  expect(enter(5000)).toBeUndefined();
  inside[0]();
  expect(enter(5000)).toBeInstanceOf(Promise);
});

it('turns away one whose time is up, and keeps no place for them', async () => {
  const [hasty, patient] = [join(500), join(5000)];
  await advance(500);
  expect(hasty).toEqual({ settled: true, value: undefined });
  inside[0]();
  await advance();
  expect([isIn(patient), vi.getTimerCount()]).toEqual([true, 0]);
});

it('says when the last has left', () => {
  const [last, ...others] = inside;
  others.forEach((leave) => leave());
  expect(onIdle).not.toHaveBeenCalled();
  last();
  expect(onIdle).toHaveBeenCalledOnce();
});
