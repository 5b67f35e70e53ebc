import { vi } from 'vitest';

/** A getItem, setItem and removeItem over a Map, which it shows as `items`. */
export function mapStorage() {
  const items = new Map<string, string>();
  return {
    items,
    getItem: (key) => items.get(key),
    setItem: (key, value) => items.set(key, value),
    removeItem: (key) => items.delete(key),
  };
}

export function asyncStorage(storage = mapStorage()) {
  const later = (work) => new Promise((resolve) => setTimeout(resolve)).then(work) as Promise<any>;
  return {
    getItem: (key) => later(() => storage.getItem(key) ?? null),
    setItem: (key, value) => later(() => storage.setItem(key, value)),
    removeItem: (key) => later(() => storage.removeItem(key)),
  };
}

/** A jar that shows its own writes, over a Map that it shows as `cookies`. */
export function mapJar(cookies = new Map<string, string>()) {
  return {
    cookies,
    get: (name) => cookies.get(name),
    set: vi.fn((name, value, { maxAge }) => {
      if (maxAge === 0) cookies.delete(name);
      else cookies.set(name, value);
    }),
  };
}

export const cookieNames = () => document.cookie.match(/[^\s;=]+(?==)/g)?.sort() ?? [];

export function emptyThePage() {
  localStorage.clear();
  sessionStorage.clear();
  for (const name of cookieNames()) document.cookie = `${name}=; Path=/; Max-Age=0`;
}

/** Shows a storage's items as its properties too, as a browser's does. */
export const listing = (keys, storage) =>
  new Proxy(storage, {
    ownKeys: () => [...keys()],
    getOwnPropertyDescriptor: () => ({ enumerable: true, configurable: true }),
    get: (_, name) => storage[name] ?? storage.getItem(name),
  });
