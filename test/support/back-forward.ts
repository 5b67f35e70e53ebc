import type { Page } from 'puppeteer-core';
import { expect } from 'vitest';

/**
 * Leaves a page for another document. Gives the way Back, which resolves to the page's text at the
 * moment of its return, and rejects unless it has come out of the back-forward cache.
 */
export async function leaveInCache(page: Page, elsewhere: string): Promise<() => Promise<string>> {
  await page.bringToFront();
  await page.evaluate(() => {
    // A page that loads anew has no such listener. The note outlasts a reload that may follow.
    addEventListener('pageshow', ({ persisted }) => {
      const { body } = document;
      if (persisted) sessionStorage.textOnReturn = body.checkVisibility() ? body.innerText : '';
    });
  });
  await page.goto(elsewhere);

  return async () => {
    await page.bringToFront();
    await page.evaluate(() => void setTimeout(() => history.back()));
    const message = 'The page did not come out of the back-forward cache.';
    const read = (): Promise<unknown> => page.evaluate('sessionStorage.textOnReturn');
    let text: unknown;
    await expect
      .poll(async () => (text = await read()), { timeout: 30_000, message })
      .toBeTypeOf('string');
    return text as string;
  };
}
