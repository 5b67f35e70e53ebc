import { vi } from 'vitest';
import { createSite, createUniqueBackend } from './site.js';

/** A `sessions` in memory that logs its calls. `on` replaces one of its methods, until the undo. */
export function createFakeSessions() {
  const entries = new Map<string, { value: string; until: number }>();
  const log: string[] = [];
  const overrides = new Map();
  const plain = {
    get: (key) =>
      Date.now() < (entries.get(key)?.until ?? 0) ? entries.get(key).value : undefined,
    set: (key, value, ttlMs) => void entries.set(key, { value, until: Date.now() + ttlMs }),
    delete: (key) => entries.delete(key),
  };
  const method =
    (name) =>
    async (key, ...rest) => {
      log.push(`${name} ${key.split(':')[2]}`);
      const next = () => plain[name](key, ...rest);
      return overrides.has(name) ? overrides.get(name)(next, key) : next();
    };
  return {
    get: method('get'),
    set: method('set'),
    delete: method('delete'),
    entries,
    log,
    records: () => [...entries.keys()].filter((key) => key.includes(':session:')),
    on(name, handler) {
      overrides.set(name, handler);
      return () => overrides.delete(name);
    },
  };
}

export async function storedSite(options = {}, backend = createUniqueBackend()) {
  const sessions = createFakeSessions();
  const site = { ...createSite({ sessions, ...options }, backend), sessions };
  await site.logIn();
  // A client reads its first write back.
  await vi.waitUntil(() => sessions.log.includes('get session'), { interval: 1 });
  sessions.log.length = 0;
  return site;
}

/** As a replica that has heard of no logout would see things. */
export function forgetLogouts() {
  globalThis[Symbol.for('axios-auth-client.ended')]?.clear();
}

export const down = () => Promise.reject(new Error('down'));
export const hang = () => new Promise(() => {});
