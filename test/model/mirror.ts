// An app with its own copy of the tokens, and a tab of its old release that knows only those.
import { isReleased, MAX_LAG_MS, MAX_STORE_MS } from './assumptions.js';
import { isGrouped } from './groups.js';
import { COPY_KEYS, SESSION_KEY } from './storage.js';

/** The copy's way to a tab, and that tab's wait for an explanation. */
export const OLD_NEWS_MS = MAX_LAG_MS + 1050 + 4 * MAX_STORE_MS;

const NAMES = Object.keys(COPY_KEYS);

const readFrom = (storage) =>
  Object.fromEntries(NAMES.map((name) => [name, storage.getItem(COPY_KEYS[name])]));

function writeTo(storage, tokens) {
  for (const name of NAMES) {
    if (tokens?.[name]) storage.setItem(COPY_KEYS[name], tokens[name]);
    else storage.removeItem(COPY_KEYS[name]);
  }
}

/** The app's helpers. With "remember me" they follow the record, as the manual's do. */
export function helpersFor({ setup, storage }) {
  const isOwn = () => setup.store === 'session' || storage.session.getItem(SESSION_KEY);
  const place = () => (isOwn() ? storage.session : storage.local);
  return {
    read: () => readFrom(place()),
    write(tokens) {
      if (setup.store === 'remember' && !isOwn()) writeTo(storage.session, null);
      writeTo(place(), tokens);
    },
  };
}

/** The manual's login removes the copy of a remembered session that it is about to end. */
export function beforeLogin({ setup, storage }, remember) {
  if (setup.mirror && setup.store === 'remember' && !remember) writeTo(storage.local, null);
}

const copyOnDisk = ({ storage }) => readFrom({ getItem: (key) => storage.disk.get(key)?.value });

/** What the old release does. It takes no lock, so it acts only while the others are at rest. */
export const OLD_RELEASE = {
  oldLogin(world, act) {
    const { login, data } = world.server.logIn();
    act(login);
    writeTo(world.storage.local, data);
    world.reach('old code logs in');
  },

  oldRefresh(world) {
    const { refreshToken } = readFrom(world.storage.local);
    const login = world.server.loginOf(refreshToken);
    if (!login?.isLive || login.refreshToken !== refreshToken) return;
    writeTo(world.storage.local, world.server.refresh(refreshToken).data);
    world.spentByOldCode.set(refreshToken, world.clock.now);
    world.reach('old code refreshes');
  },

  oldLogout(world, act) {
    const { refreshToken } = readFrom(world.storage.local);
    if (!refreshToken) return;
    act();
    world.server.revoke(refreshToken);
    writeTo(world.storage.local, null);
    world.reach('old code logs out');
  },
};

/** Call as a tab sends a refresh. */
export function checkAfterOldCode(world, { token }) {
  if (world.clock.now - world.spentByOldCode.get(token) > MAX_LAG_MS + 4 * MAX_STORE_MS) {
    world.violate('Promise 2: a token that old code had spent was presented.');
  }
}

/** Once all is quiet, the copy holds the tokens that a tab with the mirror holds. */
export function checkCopy(world) {
  if (!world.setup.mirror) return;
  for (const tab of world.openTabs()) {
    if (isReleased(tab.build) || tab.mayMissSession) continue;
    if (isGrouped(world) && !tab.group.isShared && !tab.session.has(SESSION_KEY)) {
      if (tab.session.has(COPY_KEYS.accessToken)) world.violate('The copy outlived its session.');
      continue;
    }
    const copy = tab.session.has(SESSION_KEY)
      ? readFrom({ getItem: (key) => tab.session.get(key) })
      : copyOnDisk(world);
    const [held, copied] = [tab.auth.peekAccessToken(), copy.accessToken ?? undefined];
    // With a cookie, each tab may have restored a token of its own.
    const isSame = world.setup.httpOnly
      ? world.server.loginOf(held) === world.server.loginOf(copied)
      : held === copied;
    if (!isSame) world.violate('The copy is out of step.');
    if (world.setup.httpOnly && copy.refreshToken) world.violate("A cookie's token was copied.");
  }
}
