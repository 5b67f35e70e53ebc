/** What the script of redis-steps.ts does, in JavaScript. test/redis checks that the two agree. */
export function createFakeRedis() {
  const data = new Map<string, { value: string; until: number }>();

  function read(key) {
    const { value = '', until = 0 } = data.get(key) ?? {};
    return until > Date.now() ? [value, until - Date.now()] : ['', 0];
  }

  function run(keys, [step, ...args]: string[]) {
    const set = (key, value, ms) => data.set(key, { value, until: Date.now() + Number(ms) });
    if (step === 'write') set(keys[Number(args[0]) - 1], args[1], args[2]);
    if (step === 'swap' && [args[0], args[1], 'free'].includes(read(keys[0])[0] as string)) {
      set(keys[0], args[2], args[3]);
    }
    return keys.map(read);
  }

  return {
    data,
    run,
    liveKeys: () => [...data.keys()].filter((key) => read(key)[0]),

    /** Shaped as node-redis's. Replace `deliver` to fail or delay its commands. */
    connect() {
      const client = {
        sent: [] as string[][],
        deliver: ((execute) => execute()) as (execute: () => unknown, args: string[]) => unknown,
        sendCommand() {},
        async eval(_script, { keys, arguments: args }) {
          client.sent.push([...args, ...keys]);
          return client.deliver(() => run(keys, args), args);
        },
      };
      return client;
    },
  };
}
