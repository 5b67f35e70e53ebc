/*
 * axios's values are taken from its default export, and only when they are needed: a test that
 * mocks axios as `{ create }` must still be able to import the app's client.
 */
import axios, { type AxiosAdapter, type InternalAxiosRequestConfig } from 'axios';

// The other files take it from here, since a build repeats the import for each file that has one.
export { axios };

/** Reads what a module needs of axios as it loads. A mock may lack it, or throw for it. */
export function fromAxios<T>(read: (library: typeof axios) => T): T | undefined {
  try {
    return read(axios);
  } catch {
    return undefined;
  }
}

/** Resolves an adapter as axios does. Its types leave out the config, which `env.fetch` needs. */
export function getAdapter(config: InternalAxiosRequestConfig): AxiosAdapter {
  const get: (adapter: InternalAxiosRequestConfig['adapter'], config: object) => AxiosAdapter =
    axios.getAdapter;
  return get(config.adapter ?? axios.defaults.adapter, config);
}
