import { expect, it } from 'vitest';
import { MAX_IN_FLIGHT, withQueue } from '../../src/server/peers/redis-connection.js';
import { times } from '../support/client.js';

/** A queue whose every place is taken, by commands that Redis has not answered. */
function fullQueue() {
  const sent = [];
  const send: any = withQueue(
    (name) => new Promise((resolve, reject) => sent.push({ name, resolve, reject })),
  );
  const first = times(MAX_IN_FLIGHT, () => send(false, 'first').catch(() => {}));
  return {
    send,
    sentSince: () => sent.slice(MAX_IN_FLIGHT).map(({ name }) => name),
    answer: (index, how = 'resolve') => (sent[index][how](), first[index]),
  };
}

it('sends one waiting command for each answer, the urgent ones first', async () => {
  const { send, sentSince, answer } = fullQueue();
  for (const name of ['a', 'b', 'urgent c', 'urgent d']) send(name.includes('urgent'), name);
  await new Promise(setImmediate);
  expect(sentSince()).toEqual([]);
  for (const index of [0, 1, 2]) await answer(index);
  expect(sentSince()).toEqual(['urgent c', 'urgent d', 'a']);
});

it.each(['resolve', 'reject'])('frees the place of a command that ends by %s', async (how) => {
  const { send, sentSince, answer } = fullQueue();
  await answer(0, how);
  for (const name of ['a', 'b']) send(false, name);
  expect(sentSince()).toEqual(['a']);
});
