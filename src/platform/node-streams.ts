import { noop } from './tasks.js';

/** Node's modules cannot be imported into a browser's bundle, but its streams inherit these. */
export interface NodeStream {
  on(event: string | symbol, listener: (error: unknown) => void): NodeStream;
  push(chunk: Uint8Array | null): void;
  destroy(error?: unknown): void;
  constructor: { errorMonitor: symbol; Readable: ReadableClass };
}

interface ReadableClass {
  new (source: {
    read(): void;
    destroy(error: unknown, done: (error: unknown) => void): void;
  }): NodeStream;
  from(stream: NodeStream): NodeStream;
  toWeb(stream: NodeStream): ReadableStream<Uint8Array>;
}

/**
 * Splits a stream into a twin and a web stream. The twin reads only as it is read, so it cannot fail
 * before its reader listens. As with a response itself, a reader that does not listen is not brought down.
 */
export function teeNodeStream(stream: NodeStream): [NodeStream, ReadableStream] {
  const { Readable } = stream.constructor;
  // By itself, `toWeb` takes a stream that has broken for an empty one, and misjudges a duplex.
  const [kept, copy] = Readable.toWeb(Readable.from(stream)).tee();
  const reader = kept.getReader();
  const twin: NodeStream = new Readable({
    read() {
      reader.read().then(
        ({ value }) => twin.push(value ?? null),
        (error) => twin.destroy(error),
      );
    },
    destroy(error, done) {
      stream.destroy();
      done(error);
    },
  });
  return [twin.on('error', noop), copy];
}
