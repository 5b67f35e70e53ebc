import { expect } from '@playwright/test';
import { test } from './signed-in.js';

// Each visit spends its refresh token, so the second would fail on a session that both shared.
for (const visit of ['first', 'second']) {
  test(`the ${visit} visit is signed in, and stays so through a reload`, async ({ page }) => {
    await page.goto('/');
    await expect(page.locator('body')).toHaveText('demo');
    await page.reload();
    await expect(page.locator('body')).toHaveText('demo');
  });
}
