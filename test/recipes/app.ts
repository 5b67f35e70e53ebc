import axios from 'axios';
import { onTestFinished } from 'vitest';
import type { createBackend } from '../support/backend.js';
import { API } from '../support/client.js';

/** An instance for a recipe to wrap. The recipes' `/auth/refresh` is the backend's `/refresh`. */
export function apiOf(backend: ReturnType<typeof createBackend>) {
  const adapter = (config) =>
    backend.adapter({ ...config, url: config.url.replace('/auth/', '/') });
  return axios.create({ baseURL: API, adapter });
}

export function untilTestEnds<T extends { dispose(): void }>(auth: T) {
  onTestFinished(auth.dispose);
  return auth;
}
