import { expect } from 'vitest';

/** Polls from outside the page, since a tab in the background gets no animation frames. */
export const eventually = (read) => expect.poll(read, { timeout: 30_000, interval: 50 });

/** Reads and works the playground as a visitor does. What goes wrong is kept in `errors`. */
export function visit(page, errors) {
  page.on('pageerror', (error) => errors.push(error.message));
  page.on('console', (message) => {
    // The browser itself logs each 401 and 503.
    const isComplaint = ['error', 'warn'].includes(message.type());
    if (isComplaint && !message.text().startsWith('Failed to load')) errors.push(message.text());
  });

  const text = (selector) =>
    page.evaluate((selector) => document.querySelector(selector)?.textContent ?? '', selector);

  async function press(name) {
    await page.bringToFront();
    await page.locator(`::-p-aria(${name})`).click();
  }

  /** The newest scene. Waits are left out of `trips`: a short one is not drawn. */
  const scene = () =>
    page.evaluate(() => {
      const newest = document.querySelector('.scene');
      const rows = [...(newest?.querySelectorAll('li') ?? [])].map((row) => {
        const phases = [...row.querySelectorAll('.bar')].map((bar) => bar.textContent);
        const trips = phases.filter((phase) => phase !== 'waiting');
        const outcome = row.querySelector('.outcome').textContent;
        return { kind: row.dataset.kind, phases, story: `${trips.join(', ')}: ${outcome}` };
      });
      const requests = rows.filter(({ kind }) => kind === 'request');
      return {
        isLive: newest?.dataset.live === 'true',
        heading: newest?.querySelector('h3').textContent,
        phases: requests.map(({ phases }) => phases),
        requests: requests.map(({ story }) => story),
        others: rows.filter(({ kind }) => kind !== 'request').map(({ story }) => story),
      };
    });

  async function settled() {
    await eventually(scene).toMatchObject({ isLive: false });
    return scene();
  }

  /** Presses a button, and resolves once the scene that it starts is on the page. */
  async function start(name) {
    const before = await page.evaluateHandle(() => document.querySelector('.scene'));
    await press(name);
    const isNew = (before) => document.querySelector('.scene') !== before;
    await eventually(() => page.evaluate(isNew, before)).toBe(true);
  }

  return {
    page,
    text,
    press,
    scene,
    settled,
    start,
    who: () => text('.who strong'),
    counts: () => page.$$eval('.counts dd', (cells) => cells.map((cell) => +cell.textContent)),
    async run(name) {
      await start(name);
      return settled();
    },
    async pull(name, effect) {
      await press(name);
      await eventually(() => text('.effect')).toContain(effect);
    },
    async openSecondTab() {
      const opened = page.browserContext().waitForTarget((target) => {
        return target !== page.target() && target.url() === page.url();
      });
      await press('Open a second tab');
      return visit(await (await opened).page(), errors);
    },
  };
}
