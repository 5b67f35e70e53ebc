/** The lock table of one origin. `forTab(id)` gives that tab's `navigator.locks`. */
export function createLockTable() {
  const held = new Map<string, any>();
  let queue: any[] = [];
  const steals: string[] = [];
  const abortError = () => new DOMException('The lock request was aborted.', 'AbortError');

  function grant(request) {
    held.set(request.name, request);
    Promise.resolve()
      .then(request.callback)
      .then(request.resolve, request.reject)
      .then(() => release(request));
  }

  function release(request) {
    if (held.get(request.name) !== request) return;
    held.delete(request.name);
    const index = queue.findIndex(({ name }) => name === request.name);
    if (index >= 0) grant(queue.splice(index, 1)[0]);
  }

  const forTab = (clientId) => ({
    query: async () => ({ held: [...held.values()] }),
    request: (name, ...rest) =>
      new Promise((resolve, reject) => {
        const [callback, { signal, steal } = {} as any] = rest.reverse();
        const request = { name, clientId, callback, resolve, reject };
        if (steal) {
          steals.push(clientId);
          held.get(name)?.reject(abortError());
        }
        if (steal || !held.has(name)) return grant(request);
        queue.push(request);
        signal?.addEventListener('abort', () => {
          if (!queue.includes(request)) return;
          queue = queue.filter((other) => other !== request);
          reject(abortError());
        });
      }),
  });

  return {
    forTab,
    /** The tabs that took a lock by force, in order. */
    steals,
    held: () => [...held.keys()],
    waiting: () => queue.map(({ name }) => name),
  };
}
