import { fieldsOf, hasMethods } from '../../platform/guards.js';

/** The most of a request's body that is kept, to be sent again after a refresh. */
export const MAX_REPLAY_BYTES = 1024 * 1024;

/** The body of the browser's request. It can be read only once, so its start is kept. */
export interface Upload {
  /**
   * The chunks as they come, or nothing if the body is empty. Call it once.
   *
   * @param length They break off where they stray from it: the API finds the next request by it.
   */
  chunks(length?: number): Promise<AsyncGenerator<Uint8Array> | undefined>;
  /** Ends those, and gives the whole body. Nothing, if it is over the limit. */
  whole(): Promise<ArrayBuffer | undefined>;
  hasBrokenOff(): boolean;
}

export function openUpload(body: ReadableStream<Uint8Array>, onChunk: () => void): Upload {
  const reader = body.getReader();
  let kept: Uint8Array[] = [];
  let size = 0;
  let isTaken = false;
  let hasBrokenOff = false;

  async function read(): Promise<Uint8Array | undefined> {
    const { value } = await reader.read().catch((error: unknown) => {
      hasBrokenOff = true;
      throw error;
    });
    size += value?.length ?? 0;
    if (size > MAX_REPLAY_BYTES) kept = [];
    else if (value) kept.push(value);
    onChunk();
    return value;
  }

  async function* chunksFrom(first?: Uint8Array, length?: number): AsyncGenerator<Uint8Array> {
    for (let chunk = first; ; chunk = await read()) {
      // The API acts once it has the last byte, so that waits until the body is seen to end there.
      while (size === length && (await read()));
      if (length !== undefined && (chunk ? size > length : size !== length)) {
        hasBrokenOff = true;
        throw new Error('The body is not as long as it said.');
      }
      if (!chunk) return;
      yield chunk;
      // A clean end would pass part of the body off as all of it.
      if (isTaken) throw new Error('The body is sent again.');
    }
  }

  return {
    hasBrokenOff: () => hasBrokenOff,

    async chunks(length) {
      let first = await read();
      while (first && !size) first = await read();
      return first || length ? chunksFrom(first, length) : undefined;
    },

    async whole() {
      isTaken = true;
      while (size <= MAX_REPLAY_BYTES && (await read()));
      if (size > MAX_REPLAY_BYTES) return undefined;
      const bytes = new Uint8Array(size);
      let offset = 0;
      for (const chunk of kept) {
        bytes.set(chunk, offset);
        offset += chunk.length;
      }
      return bytes.buffer;
    },
  };
}

/** Reads a chunk only when one is wanted, so a slow reader fills no memory. */
export function toWebStream(
  chunks: AsyncIterable<Uint8Array>,
  cancel?: () => void,
): ReadableStream<Uint8Array> {
  const iterator = chunks[Symbol.asyncIterator]();
  const source: UnderlyingDefaultSource<Uint8Array> = {
    async pull(controller) {
      // The error itself may hold the request, and its token.
      const next = await iterator.next().catch(() => undefined);
      if (!next) controller.error(new Error('The body broke off.'));
      else if (next.done) controller.close();
      else controller.enqueue(next.value);
    },
    cancel,
  };
  return new ReadableStream(source, { highWaterMark: 0 });
}

interface NodeStreams {
  Readable: { from(chunks: AsyncIterable<Uint8Array>, options: object): unknown };
}

/** axios's http adapter takes no web stream. An import would break the builds for edge runtimes. */
export function toNodeStream(chunks: AsyncIterable<Uint8Array>): unknown {
  const node = fieldsOf(globalThis).process as { getBuiltinModule(id: string): NodeStreams };
  return hasMethods(node, 'getBuiltinModule')
    ? node.getBuiltinModule('node:stream').Readable.from(chunks, { objectMode: false })
    : undefined;
}
