// Built to dist/worker.js. It makes a page's call, and keeps the reply until a page has taken it.
import { fieldsOf, isObject, isString } from '../platform/guards.js';
import {
  forget,
  keep,
  recall,
  recallOthers,
  sharedSlotOf,
  slotOf,
  type Slot,
} from './kept-replies.js';
import type { Answer, Call, TextResponse } from './protocol.js';

const inFlight = new Map<string, AbortController>();
let problem: string | undefined;

const inTurn = async <T>(name: string, work: () => Promise<T>): Promise<T> =>
  navigator.locks.request(`axios-auth-client worker ${name}`, work);

async function send(call: Call, signal: AbortSignal): Promise<TextResponse> {
  // A browser hides where a redirect leads. It can hold one to its own origin, or follow none.
  const isOwnOrigin = new URL(call.url).origin === location.origin;
  // In that mode a site's `no-referrer` would make the `Origin` null, which CSRF checks refuse.
  const guard: RequestInit = isOwnOrigin
    ? { mode: 'same-origin', referrerPolicy: 'same-origin' }
    : { redirect: 'manual' };
  const { method, headers, body, credentials } = call;
  const response = await fetch(call.url, { method, headers, body, credentials, signal, ...guard });
  const { type, url, status, statusText } = response;
  if (type === 'opaqueredirect') throw new Error('The call was redirected. Use its final URL.');
  const replyHeaders = Object.fromEntries(response.headers);
  return { url, status, statusText, headers: replyHeaders, body: await response.text() };
}

async function sendOnce(call: Call, slot: Slot, signal: AbortSignal): Promise<Answer> {
  const kept = await recall(slot).catch(() => undefined);
  if (kept) return { reply: kept, id: slot.id };
  const others = await recallOthers(call).catch(() => undefined);
  if (others) return others;
  const reply = await send(call, signal);
  // An outage or a demand for a DPoP nonce has spent nothing, and must not answer the next attempt.
  if (reply.status >= 300) return { reply };
  return keep(slot, reply, call).then(
    () => ({ reply, id: slot.id }),
    () => ({ reply, problem: 'its storage is blocked or full' }),
  );
}

async function answer(call: Call, port: MessagePort): Promise<Answer> {
  const controller = new AbortController();
  const { signal } = controller;
  let turn = '';
  // A page gives up. The call ahead of it may hang with no page left to abort it, so that ends too.
  port.onmessage = () => [controller, inFlight.get(turn)].forEach((one) => one?.abort());
  const slot = await slotOf(call);
  // With no secret, any two calls to one server may carry the same cookie.
  turn = (await sharedSlotOf(call))?.id ?? new URL(call.url).origin;
  return inTurn(turn, async () => {
    inFlight.set(turn, controller);
    try {
      if (!slot) return { reply: await send(call, signal) };
      return await inTurn(slot.id, () => sendOnce(call, slot, signal));
    } finally {
      inFlight.delete(turn);
    }
  });
}

/** Locks that are there may still be refused, so it asks about them. */
async function findProblem(): Promise<string | undefined> {
  try {
    await navigator.locks.query?.();
    return problem;
  } catch {
    return 'this browser has no Web Locks, or forbids them';
  }
}

async function handle({ data, ports: [port] }: MessageEvent<unknown>): Promise<void> {
  const { type, call, id } = fieldsOf(data);
  if (type === 'ping') port?.postMessage({ problem: await findProblem() });
  if (type === 'taken' && isString(id)) await inTurn(id, () => forget(id));
  if (type === 'call' && isObject(call) && port) {
    const failed = (error: unknown): Answer => ({ error: String(fieldsOf(error).message) });
    port.postMessage(await answer(call as unknown as Call, port).catch(failed));
  }
}

addEventListener('securitypolicyviolation', ({ disposition }) => {
  if (disposition === 'report') return;
  problem = 'the Content Security Policy that it is served with forbids the call';
});
addEventListener('message', (event) => {
  (event as MessageEvent & { waitUntil(work: Promise<void>): void }).waitUntil(handle(event));
});
