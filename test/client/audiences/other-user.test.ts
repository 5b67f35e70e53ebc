// An HttpOnly cookie can change hands unseen, as by a login on a page that runs no client.
import { jwtDecode } from 'jwt-decode';
import { beforeEach, describe, expect, it } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { signedIn, useFakeTime } from '../../support/client.js';
import { jwt } from '../../support/jwt.js';
import { audienceOf } from './support.js';

beforeEach(useFakeTime);

const SAME = (user) => user;
const PER_API = (user) => `${user}-at-files`;

/** `subOf` gives the name by which the provider shows a user to the files API. */
async function withFiles(subOf, httpOnly: string | false = 'refresh') {
  const backend = createBackend({ httpOnly, lifetime: 900 });
  const subIn = ({ headers }) => jwtDecode(headers.authorization.slice('Bearer '.length)).sub;
  let refusals = 0;
  backend.on('/files', (request) =>
    refusals ? (refusals--, { status: 401 }) : { body: { user: subIn(request) } },
  );
  backend.on('/refresh', ({ json }, next) => {
    const { body } = next();
    const claims = jwtDecode(body.accessToken);
    const accessToken = jwt({ ...claims, sub: subOf(claims.sub), aud: 'files' });
    return { body: json?.resource ? { ...body, accessToken } : body };
  });
  const client = await signedIn(httpOnly ? { httpOnly } : {}, backend);
  const files = audienceOf(client);
  return {
    ...client,
    files,
    shownTo: () => backend.calls('/files').map(subIn),
    mainRefreshes: () => backend.calls('/refresh').filter(({ json }) => !json?.resource).length,
    /** A request whose token is refused, so that it needs a new one. */
    getAnew: () => (refusals++, files.get()),
  };
}

const CHANGED = { code: 'ERR_SESSION_CHANGED' };

describe.each([
  ['the same sub', SAME],
  ['another sub', PER_API],
])('where each API is given %s, and the cookie changes hands', (_, subOf) => {
  it("an audience's first request is not sent as the new user", async () => {
    const { backend, files, shownTo } = await withFiles(subOf);
    backend.signIn('Bob');
    await expect(files.get()).rejects.toMatchObject(CHANGED);
    expect(shownTo()).toEqual([]);
  });

  it('a refused request is not replayed as the new user', async () => {
    const { backend, files, getAnew, shownTo } = await withFiles(subOf);
    await files.get();
    backend.signIn('Bob');
    await expect(getAnew()).rejects.toMatchObject(CHANGED);
    expect(shownTo()).not.toContain(subOf('Bob'));
  });

  it("getAccessToken() does not give the new user's token", async () => {
    const { backend, files } = await withFiles(subOf);
    backend.signIn('Bob');
    await expect(files.getAccessToken()).rejects.toMatchObject(CHANGED);
  });

  it('the audience serves the new user once the page shows them', async () => {
    const { auth, backend, files } = await withFiles(subOf);
    await files.get();
    await auth.setSession(backend.signIn('Bob'));
    expect([await files.get(), backend.reuses]).toEqual([subOf('Bob'), 0]);
  });
});

it.each([
  ['the same sub', 0, SAME, 'refresh'],
  ['another sub', 1, PER_API, 'refresh'],
  ['another sub and no cookie', 0, PER_API, false],
] as const)(
  "one user's tokens with %s cost at most %i refreshes of the session",
  async (_, most, subOf, httpOnly) => {
    const { auth, files, getAnew, mainRefreshes } = await withFiles(subOf, httpOnly);
    const { sessionId } = auth.getState();
    const users = [await files.get(), await getAnew(), await getAnew()];
    expect(users).toEqual(Array(3).fill(subOf('first')));
    expect(mainRefreshes()).toBeLessThanOrEqual(most);
    expect(auth.getState().sessionId).toBe(sessionId);
  },
);
