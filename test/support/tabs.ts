import { createLocalStorageStore } from 'axios-auth-client';
import { offline } from './client.js';

/**
 * A client in a tab of `stubPage()`. Tabs share localStorage, or only the cookies where the backend
 * keeps its tokens in HttpOnly ones.
 */
export function openTab(backend, options = {}) {
  const shared = backend.httpOnly
    ? { httpOnly: backend.httpOnly }
    : { store: createLocalStorageStore() };
  return offline({ ...shared, ...options }, backend);
}

/** Two tabs. The first has logged in, and the second has heard of it. */
export async function twoTabs(page, backend, options = {}) {
  const tabs = [openTab(backend, options), openTab(backend, options)];
  await tabs[0].auth.setSession(backend.signIn());
  await page.deliver();
  return tabs;
}
