import type { Page } from 'puppeteer-core';
import { expect } from 'vitest';

declare const app: any;
declare const spies: any;
declare const start: (config) => void;

/** Asks again until the answer matches. The limit is only there to name what never came. */
export const eventually = (read) => expect.poll(read, { timeout: 30_000, interval: 20 });

/** Drives the app in one tab. `config` is what `createApp` in app.js takes. */
export function driveTab(page: Page, config) {
  const tab = {
    page,
    run: page.evaluate.bind(page) as (work, ...args) => Promise<any>,
    start: () => tab.run((config) => start(config), config),
    async reload() {
      await page.reload();
      await tab.start();
    },
    /** Loads the page with another tab's sessionStorage, as a duplicate does. */
    async becomeCopyOf(other) {
      const items = await other.run(() => ({ ...sessionStorage }));
      await tab.run((items) => void Object.assign(sessionStorage, items), items);
      await tab.reload();
    },

    login: (user = 'first') => tab.run((user) => app.login(user), user),
    logout: () => tab.run(() => app.auth.logout()),
    refresh: () => tab.run(() => app.auth.refresh()),
    restore: () => tab.run(() => app.auth.restore().then(app.state)),
    /** These two give the response's body, or `{ failed }` with the error's code and status. */
    get: (url) => tab.run((url) => app.send({ url }), url),
    post: (url, data = {}) => tab.run((config) => app.send(config), { method: 'post', url, data }),

    state: () => tab.run(() => app.state()),
    reaches: (state) => eventually(tab.state).toMatchObject(state),
    /** Every status so far, and what `onSessionEnd` and `onError` were given. */
    seen: () => tab.run(() => app.seen),
    heard: () => tab.run(() => spies.heard),
    tell: (message) => tab.run((message) => spies.tell(message), message),
    leftOpen: () => tab.run(() => spies.open()),
  };
  return tab;
}

export type Tab = ReturnType<typeof driveTab>;
