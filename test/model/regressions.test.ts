import { describe, expect, test } from 'vitest';
import { inBrowser, play } from './play.js';

/** Plays commands in two tabs that start signed in as user0, and tells how it all ended. */
async function inTwoTabs(setup, commands, timing = {}) {
  const world = await inBrowser(() =>
    play({ setup: { store: 'local', tabs: 2, ...setup }, commands, ...timing }),
  );
  return {
    violations: world.violations,
    users: world.openTabs().map(({ state }) => state.claims?.sub),
  };
}

describe('a record that vanishes from a shared store', () => {
  test.each(['local', 'async'])('is no logout when a full %s store dropped it', async (store) => {
    const end = await inTwoTabs({ store }, [
      { do: 'event', type: 'pageshow', tab: 1 },
      { do: 'storeFault', fault: 'full', afterMs: 100 },
      { do: 'refresh', tab: 0 },
      { do: 'refresh', tab: 1, afterMs: 5000 },
    ]);
    expect(end).toEqual({ violations: [], users: ['user0', 'user0'] });
  });

  test('is no logout when the broadcast of the failed write is still on its way', async () => {
    const end = await inTwoTabs(
      {},
      [
        { do: 'event', type: 'pageshow', tab: 1, afterMs: 2000 },
        { do: 'storeFault', fault: 'full' },
        { do: 'refresh', tab: 0 },
        { do: 'event', type: 'pageshow', tab: 1, afterMs: 100 },
      ],
      { lags: [1, 800] },
    );
    expect(end).toEqual({ violations: [], users: ['user0', 'user0'] });
  });

  test('is no logout of a new login when another tab has just ended the old one', async () => {
    const end = await inTwoTabs(
      {},
      [{ do: 'endLogins' }, { do: 'login', tab: 1 }, { do: 'request', tab: 0 }],
      { lags: [400] },
    );
    expect(end).toEqual({ violations: [], users: ['user1', 'user1'] });
  });
});

describe('a logout and a reload just as another tab refreshes', () => {
  const logoutAndReload = [
    { do: 'refresh', tab: 0 },
    { do: 'logout', tab: 1, afterMs: 5 },
    { do: 'close', tab: 1 },
  ];

  test('leave the reloaded tab signed out', async () => {
    const commands = logoutAndReload.toSpliced(2, 0, { do: 'open' });
    const end = await inTwoTabs({}, commands, { lags: [400] });
    expect(end).toEqual({ violations: [], users: [undefined, undefined] });
  });

  test('leave nothing in the store for the next visit', async () => {
    const commands = [...logoutAndReload, { do: 'open', afterMs: 5000 }];
    const end = await inTwoTabs({}, commands, { lags: [400] });
    expect(end).toEqual({ violations: [], users: [undefined, undefined] });
  });
});

test('a login reaches other tabs as a clock that was set back catches up with the logout', async () => {
  const end = await inTwoTabs(
    {},
    [{ do: 'logout' }, { do: 'setClock', byMs: -3000 }, { do: 'login' }],
    { lags: [900] },
  );
  expect(end).toEqual({ violations: [], users: ['user1', 'user1'] });
});

describe('as a clock that was set back is about to catch up', () => {
  const setBack = { do: 'setClock', byMs: -3000, afterMs: 1000 };

  test.each([1000, 1500, 1850])(
    'a login in a new tab %d ms on outlasts a logout',
    async (afterMs) => {
      const end = await inTwoTabs({ tabs: 1 }, [
        { do: 'logout' },
        setBack,
        { do: 'open' },
        { do: 'login', tab: 1, afterMs },
      ]);
      expect(end).toEqual({ violations: [], users: ['user1', 'user1'] });
    },
  );

  test.each([1200, 1900, 1950])(
    'a logout %d ms on reaches a tab that has just opened',
    async (afterMs) => {
      const end = await inTwoTabs({ tabs: 1 }, [
        { do: 'login' },
        setBack,
        { do: 'open', afterMs },
        { do: 'logout' },
      ]);
      expect(end).toEqual({ violations: [], users: [undefined, undefined] });
    },
  );

  test.each([1880, 1900, 1920])('tabs agree on one of two logins %d ms on', async (afterMs) => {
    const { violations, users } = await inTwoTabs(
      {},
      [{ do: 'login' }, setBack, { do: 'login', afterMs }, { do: 'login', tab: 1 }],
      { lags: [60] },
    );
    expect([violations, users[0]]).toEqual([[], users[1]]);
  });
});

test("a disposed client's late refresh does not undo a login, though the clock is set back", async () => {
  const end = await inTwoTabs(
    { store: 'memory', httpOnly: 'refresh', tabs: 1 },
    [
      { do: 'refresh' },
      { do: 'recreate', afterMs: 5000 },
      { do: 'login' },
      { do: 'setClock', byMs: -8000 },
    ],
    { fates: ['late', 'fine'] },
  );
  expect(end).toEqual({ violations: [], users: ['user1'] });
});

test('a pause that is over does not come back when the clock is set back into it', async () => {
  const end = await inTwoTabs(
    {},
    [
      { do: 'refresh' },
      { do: 'setClock', byMs: -50_000, afterMs: 60_000 },
      { do: 'expire' },
      { do: 'request' },
    ],
    { fates: ['limited', 'fine'] },
  );
  expect(end).toEqual({ violations: [], users: ['user0', 'user0'] });
});

describe('a session that is restored from an HttpOnly cookie', () => {
  const cookieOnly = { store: 'memory', httpOnly: 'refresh', tabs: 1 };

  test('does not undo a logout that its tab has yet to hear of', async () => {
    const end = await inTwoTabs(
      cookieOnly,
      [{ do: 'open' }, { do: 'restore', tab: 1 }, { do: 'logout', tab: 0 }],
      { lags: [400], fates: ['fine', 'unsent'] },
    );
    expect(end).toEqual({ violations: [], users: [undefined, undefined] });
  });

  test('is not brought back by refresh() between a logout message and its flag', async () => {
    const end = await inTwoTabs(
      { ...cookieOnly, tabs: 2 },
      [{ do: 'logout' }, { do: 'refresh', tab: 1, afterMs: 100 }],
      { lags: [800, 1], fates: ['unsent', 'fine'] },
    );
    expect(end).toEqual({ violations: [], users: [undefined, undefined] });
  });

  test("goes on as the same one through the next refresh of its login's tab", async () => {
    const end = await inTwoTabs(cookieOnly, [
      { do: 'login' },
      { do: 'open' },
      { do: 'restore', tab: 1 },
      { do: 'expire', afterMs: 5000 },
      { do: 'requestEverywhere' },
    ]);
    expect(end).toEqual({ violations: [], users: ['user1', 'user1'] });
  });
});

test('a refresh is revoked though its tab sees the next login before the logout', async () => {
  const end = await inTwoTabs(
    { tabs: 1, expiry: 'unknown' },
    [
      { do: 'requestEverywhere', via: 'axios' },
      { do: 'expire' },
      { do: 'open' },
      { do: 'logout' },
      { do: 'login' },
      { do: 'requestEverywhere', via: 'axios' },
    ],
    { delays: [10, 10, 40], lags: [60, 400], fates: ['limited'] },
  );
  expect(end).toEqual({ violations: [], users: ['user1', 'user1'] });
});

test("a refresh that comes upon another tab's new user is no second login there", async () => {
  const end = await inTwoTabs(
    { httpOnly: 'refresh', expiry: 'unknown' },
    [{ do: 'login' }, { do: 'expire' }, { do: 'requestEverywhere', via: 'axios', afterMs: 1 }],
    { delays: [10, 0], lags: [1, 60] },
  );
  expect(end).toEqual({ violations: [], users: ['user1', 'user1'] });
});

test('a tab that refreshes twice before it hears of a logout revokes the newest token', async () => {
  const end = await inTwoTabs(
    { expiry: 'unknown' },
    [{ do: 'logout' }, { do: 'refresh', tab: 1 }, { do: 'refresh', tab: 1, afterMs: 120 }],
    { lags: [400], fates: ['unavailable', 'fine', 'fine', 'fine'] },
  );
  expect(end).toEqual({ violations: [], users: [undefined, undefined] });
});

test('a refresh that comes upon a new user does not outrank a logout during its call', async () => {
  const end = await inTwoTabs(
    { httpOnly: 'refresh', expiry: 'iat and exp', autoRefresh: true },
    [
      { do: 'setClock', byMs: 50_000 },
      { do: 'open' },
      { do: 'login', tab: 1 },
      { do: 'logout' },
      { do: 'sleep', ms: 50_000 },
    ],
    { lags: [900] },
  );
  expect(end).toEqual({ violations: [], users: [undefined, undefined, undefined] });
});

test('the later of two logins wins while the clock is just short of an earlier one', async () => {
  const end = await inTwoTabs(
    { store: 'async', httpOnly: 'refresh', expiry: 'unknown', seed: 783 },
    [{ do: 'setClock', afterMs: 47_000, byMs: -50_000 }, { do: 'login' }, { do: 'login', tab: 1 }],
    { lags: [400, 400, 1], storeDelays: [100, 0, 0] },
  );
  expect(end).toEqual({ violations: [], users: ['user2', 'user2'] });
});

describe('a logout whose revocation is refused', () => {
  const signedOut = (tabs) => ({ violations: [], users: Array(tabs).fill(undefined) });
  const guarded = { httpOnly: 'both', guardsRevoke: true };

  test("waits for a third tab's refresh, though a second tab logs out too", async () => {
    const end = await inTwoTabs(
      { ...guarded, tabs: 3 },
      [
        { do: 'expire' },
        { do: 'request', tab: 2 },
        { do: 'logout', afterMs: 30 },
        { do: 'logout', tab: 1 },
      ],
      { fates: ['slow', 'fine'] },
    );
    expect(end).toEqual(signedOut(3));
  });

  test("waits for another tab's refresh, though its own client is disposed", async () => {
    const end = await inTwoTabs(
      guarded,
      [
        { do: 'expire' },
        { do: 'request', tab: 1 },
        { do: 'logout', afterMs: 120 },
        { do: 'recreate' },
      ],
      { fates: ['slow', 'fine'] },
    );
    expect(end).toEqual(signedOut(2));
  });

  test("keeps the cookie's lock while its renewal is out, after logout() has returned", async () => {
    const end = await inTwoTabs(
      guarded,
      [{ do: 'expire' }, { do: 'logout' }, { do: 'logout', afterMs: 30, tab: 1 }],
      { fates: ['fine', 'hung'] },
    );
    expect(end).toEqual(signedOut(2));
  });

  test('does not renew a token that another tab spent while the refusal was on its way', async () => {
    const end = await inTwoTabs(
      { guardsRevoke: true },
      [{ do: 'expire' }, { do: 'logout' }, { do: 'request', tab: 1 }],
      { lags: [400], fates: ['late', 'fine', 'fine'] },
    );
    expect(end).toEqual(signedOut(2));
  });
});

test("a disposed client's slow revocation does not call off that of the next logout", async () => {
  const end = await inTwoTabs(
    { httpOnly: 'both', tabs: 1 },
    [{ do: 'logout' }, { do: 'recreate' }, { do: 'login' }, { do: 'logout' }],
    { fates: ['slow', 'fine'] },
  );
  expect(end).toEqual({ violations: [], users: [undefined] });
});

test('a restore of a dead login that meets a firewall leaves the tab signed out', async () => {
  const end = await inTwoTabs(
    { store: 'memory', httpOnly: 'refresh', expiry: 'unknown', autoRefresh: false, tabs: 1 },
    [
      { do: 'recreate' },
      { do: 'endLogins' },
      { do: 'requestEverywhere', via: 'axios' },
      { do: 'firewall', ms: 100 },
      { do: 'request', afterMs: 5000 },
    ],
  );
  expect(end).toEqual({ violations: [], users: [undefined] });
});

test.each(['local', 'async'])(
  '"not due" ends nothing if a response brought a token while the refresh waited its turn: %s store',
  async (store) => {
    const end = await inTwoTabs({ store, tabs: 1, tokensFromResponse: true, refusesEarly: true }, [
      { do: 'request', via: 'fetch', route: 'refusing' },
      { do: 'request', via: 'fetch', route: 'renewing' },
    ]);
    expect(end).toEqual({ violations: [], users: ['user0'] });
  },
);

test.each([
  ['the tab that logs out', 200, { lags: [400], storeDelays: [1] }],
  ['the tab that refreshed', 250, { lags: [1, 900], storeDelays: [100, 1] }],
])(
  'two tabs that revoke the same new token renew it once, if %s is first',
  async (_, afterMs, timing) => {
    const end = await inTwoTabs(
      { store: 'async', guardsRevoke: true },
      [{ do: 'refresh' }, { do: 'logout', tab: 1, afterMs }, { do: 'expire' }],
      timing,
    );
    expect(end).toEqual({ violations: [], users: [undefined, undefined] });
  },
);

test("a firewall's page may end a session whose cookie another tab's logout has deleted", async () => {
  const end = await inTwoTabs(
    { httpOnly: 'both' },
    [
      { do: 'request', tab: 1, route: 'refusing' },
      { do: 'logout' },
      { do: 'firewall', ms: 5000, afterMs: 15 },
      { do: 'getAccessToken', afterMs: 1000 },
    ],
    { lags: [900] },
  );
  expect(end).toEqual({ violations: [], users: [undefined, undefined] });
});

test("a dead session's 401 that waits through an early refresh may meet the next login's cookie", async () => {
  const end = await inTwoTabs(
    { store: 'memory', httpOnly: 'both', expiry: 'expiresIn', refusesEarly: true },
    [{ do: 'sleep', ms: 50_000 }, { do: 'endLogins' }, { do: 'request', tab: 1 }, { do: 'login' }],
    { lags: [400] },
  );
  expect(end.violations).toEqual([]);
});

test('a refresh() that waits for the store belongs to the login that it then finds', async () => {
  const end = await inTwoTabs({ store: 'async', httpOnly: 'refresh', tabs: 1, signedIn: false }, [
    { do: 'storeFault', fault: 'blocked', afterMs: 47_000 },
    { do: 'refresh' },
    { do: 'refresh', afterMs: 120 },
    { do: 'login' },
    { do: 'login', afterMs: 2 },
  ]);
  expect(end).toEqual({ violations: [], users: ['user1'] });
});

test("a tab that has waited long for the cookie's lock is not taken for frozen with it", async () => {
  const end = await inTwoTabs(
    { httpOnly: 'refresh' },
    [
      { do: 'open' },
      { do: 'login' },
      { do: 'expire' },
      { do: 'requestEverywhere', afterMs: 120 },
      { do: 'requestEverywhere', afterMs: 47_000 },
    ],
    { delays: [10, 4], lags: [1, 400], fates: ['late'] },
  );
  expect(end.violations).toEqual([]);
});

test("an audience's record that has crossed a picked-up token is not taken for a refresh", async () => {
  const end = await inTwoTabs({ tokensFromResponse: true }, [
    { do: 'request', route: 'renewing', afterMs: 120 },
    { do: 'audienceRequest', tab: 1 },
    { do: 'refresh', afterMs: 5 },
  ]);
  expect(end.violations).toEqual([]);
});

test("an audience's request that waited for a restore fails by name if a login replaces that", async () => {
  const end = await inTwoTabs(
    { httpOnly: 'refresh', signedIn: false },
    [{ do: 'audienceRequest', tab: 1 }, { do: 'login' }],
    { delays: [0, 4], lags: [8] },
  );
  expect(end.violations).toEqual([]);
});
