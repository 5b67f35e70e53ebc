import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { advance, failure, signedIn, useFakeTime } from '../support/client.js';

describe.each(['UTC', 'Asia/Tokyo', 'America/Denver'])('Retry-After, on a device in %s', (zone) => {
  // Fake time starts on 15 January 2027, at 08:00 GMT.
  it.each([
    { 'retry-after': 'Fri, 15 Jan 2027 08:01:00 GMT' },
    { 'retry-after': 'Friday, 15-Jan-27 08:01:00 GMT' },
    { 'retry-after': 'Fri Jan 15 08:01:00 2027' },
    { 'retry-after': 'Fri Feb  5 08:01:00 2027', date: 'Fri, 05 Feb 2027 08:00:00 GMT' },
    { 'retry-after': 'Friday, 05-Feb-27 08:01:00 GMT', date: 'Fri Feb  5 08:00:00 2027' },
  ])('pauses for a minute with %j', async (headers) => {
    vi.stubEnv('TZ', zone);
    onTestFinished(() => void vi.unstubAllEnvs());
    useFakeTime();
    const { api, backend } = await signedIn();
    backend.expire();
    backend.once('/refresh', { status: 429, headers });
    const first = api.get('/me').catch(({ code }) => code);
    await advance(59_000);
    expect(await first).toBe('ERR_REFRESH_FAILED');
    expect((await failure(api.get('/me'))).code).toBe('ERR_REFRESH_FAILED');
    await advance(1000);
    expect((await api.get('/me')).data.user).toBe('first');
  });
});
