import { text } from 'node:stream/consumers';
import { parse } from 'cookie';
import { onTestFinished } from 'vitest';
import { listen } from '../../examples/api/listen.js';
import { FORM } from './wire.js';

/** A request in the words of wire.ts. Each cookie is also a header of its own, `cookie <name>`. */
async function describeRequest(request) {
  const raw = await text(request);
  const cookies = Object.entries(parse(request.headers.cookie ?? ''));
  const headers = { ...request.headers };
  for (const [name, value] of cookies) headers[`cookie ${name}`] = value;
  const line = `${request.method} ${request.url}`;
  if (!raw) return { line, headers };
  const type = headers['content-type']?.split(';')[0];
  const body = type === FORM ? Object.fromEntries(new URLSearchParams(raw)) : JSON.parse(raw);
  return { line, type, body, headers };
}

/** Serves `request => answer` on loopback until the test ends, and gives its URL. */
export async function serve(handler) {
  const server = await listen(async (request, response) => {
    const { status, body, headers } = await handler(await describeRequest(request));
    const isJson = typeof body === 'object';
    response.writeHead(status, {
      ...(isJson && { 'content-type': 'application/json' }),
      ...headers,
    });
    response.end(isJson ? JSON.stringify(body) : body);
  });
  onTestFinished(server.close);
  return server.url;
}
