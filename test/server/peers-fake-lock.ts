/** A fair mutex by name, as a database would keep for several processes. */
export function createFakeLock() {
  const tails = new Map<string, Promise<unknown>>();
  const asked: string[] = [];
  const held = new Set<string>();

  function lock(name, run) {
    asked.push(name);
    const turn = (tails.get(name) ?? Promise.resolve()).then(() => {
      held.add(name);
      return run().finally(() => held.delete(name));
    });
    tails.set(name, turn);
    return turn;
  }
  return { lock, asked, held };
}
