import { expect, it } from 'vitest';
import { signedIn } from '../support/client.js';

const tokensFromResponse = (response) => response.json();

it('a token in a response that a refresh overtook is dropped, and the request succeeds', async () => {
  const { api, auth, backend } = await signedIn({ tokensFromResponse });
  const slow = backend.hold('/slow');
  const request = api.get('/slow');
  await slow.arrived;
  await auth.refresh();
  slow.release({ body: { accessToken: 'overtaken' } });
  expect([(await request).status, await auth.getAccessToken()]).toEqual([200, 'secret-access-2']);
});

it('an echo of both old tokens does not bring back a spent refresh token', async () => {
  const { api, auth, backend, tokens } = await signedIn({ tokensFromResponse });
  const echo = backend.hold('/echo');
  backend.once('/rotate', { body: { accessToken: 'new', refreshToken: 'rotated' } });
  const [rotating, echoing] = [api.get('/rotate'), api.get('/echo')];
  await rotating;
  echo.release({ body: tokens });
  await echoing;
  expect(await auth.getAccessToken()).toBe('new');
});
