import {
  createCookieStore,
  createLocalStorageStore,
  createMemoryStore,
  createSessionStorageStore,
} from 'axios-auth-client';

// Cookies ignore the port, so the default key could be that of your own app on this machine.
const key = 'playground.session';

export const STORES = {
  memory: {
    create: () => createMemoryStore(),
    about: 'This tab only. A reload signs you out.',
  },
  localStorage: {
    create: () => createLocalStorageStore({ key }),
    about: 'Shared by all tabs. Outlives a reload.',
  },
  sessionStorage: {
    create: () => createSessionStorageStore({ key }),
    about: 'This tab only. Outlives a reload.',
  },
  cookies: {
    create: () => createCookieStore({ key }),
    about: 'Shared by all tabs, and sent to the site.',
  },
};

export type StoreName = keyof typeof STORES;

export const STORE_NAMES = Object.keys(STORES) as StoreName[];

export const usesWorkerInAddress = (): boolean =>
  new URLSearchParams(location.search).get('worker') !== 'off';

/** The choices live in the address, so that a reload and a second tab make the same ones. */
export const addressOf = (store: StoreName, usesWorker = usesWorkerInAddress()): string =>
  `?store=${store}${usesWorker ? '' : '&worker=off'}`;

export function storeInAddress(): StoreName {
  const wanted = new URLSearchParams(location.search).get('store');
  return STORE_NAMES.find((name) => name === wanted) ?? 'localStorage';
}
