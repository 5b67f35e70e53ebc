import { expect, it } from 'vitest';
import { EXPECTED, SET_UPS } from '../msw/journey.js';
import { openWorkerPage } from '../msw/worker.js';
import { describeInBrowsers } from '../support/browsers.js';

describeInBrowsers('the mock server under setupWorker', (name) => {
  it('serves every set-up, by relative URLs and on another origin', async () => {
    const page = await openWorkerPage(name);
    for (const setUp of SET_UPS) {
      const label = JSON.stringify(setUp);
      expect(await page.journey('/api', { ...setUp, adapter: 'fetch' }), label).toEqual(EXPECTED);
      expect(await page.journey(page.otherOrigin, setUp), label).toEqual(EXPECTED);
    }
    expect(await page.cookies()).toBe('');
  }, 240_000);
});
