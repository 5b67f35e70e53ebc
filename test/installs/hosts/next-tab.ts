import { onTestFinished } from 'vitest';
import { PASSWORD } from '../../../examples/api/app.js';
import { SESSION_COOKIE } from './visitor.js';

/** A tab on examples/next, in a browser profile of its own until the test ends. */
export async function openProfile(browser, url) {
  const context = await browser.createBrowserContext();
  onTestFinished(() => context.close());
  return openTab(context, url);
}

async function openTab(context, url) {
  const page = await context.newPage();
  page.setDefaultTimeout(60_000);
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));

  const shows = (text) =>
    page.waitForFunction((text) => document.body?.innerText.includes(text), { polling: 20 }, text);

  async function click(text) {
    await page.bringToFront();
    await page.click(`::-p-text(${text})`);
  }

  /** Runs a step that starts a page's client, and waits until that has its token. */
  async function restoring(step) {
    const restored = page.waitForResponse((response) => response.url().endsWith('/auth/refresh'));
    const [result] = await Promise.all([step(), restored]);
    return result;
  }

  async function fillLogin(name, password = PASSWORD) {
    await page.bringToFront();
    await page.waitForSelector('[name=username]');
    await page.type('[name=username]', name);
    await page.type('[name=password]', password);
  }

  async function submitLogin(name, landing = `Hello, ${name}`) {
    await fillLogin(name);
    await restoring(() => click('Continue'));
    await shows(landing);
  }

  const load = (path) => restoring(() => page.goto(url + path));

  return {
    page,
    context,
    errors,
    shows,
    click,
    load,
    fillLogin,
    submitLogin,
    openAnother: () => openTab(context, url),
    /** All that the page holds, even what is folded away. */
    text: () =>
      page.evaluate(() => {
        const copy = document.body.cloneNode(true) as HTMLElement;
        for (const script of copy.querySelectorAll('script')) script.remove();
        return copy.textContent;
      }),
    isVisible: () => page.evaluate(() => document.body.checkVisibility()),
    address: () => page.url().slice(url.length),
    cookie: async () => (await context.cookies()).find(({ name }) => name === SESSION_COOKIE),

    async logIn(name) {
      await load('/login');
      await submitLogin(name);
    },

    /** By a route of the server's, which no client in a page hears of. */
    logOutUnheard: () =>
      page.evaluate(async () => void (await fetch('/host/logout', { method: 'POST' }))),

    async callApi(name) {
      await click('Call the API');
      await shows(`The API says: ${name}`);
    },

    /** Opens the list of notes, and waits until Next.js has prefetched them. */
    async prefetchNotes() {
      const prefetches = [1, 2, 3, 4, 5].map((id) =>
        page.waitForResponse((response) => response.url().includes(`/notes/${id}`)),
      );
      await Promise.all([...prefetches, click('Notes')]);
    },

    /** Gives a function that lists every text that the page has shown since. */
    async watch() {
      await page.evaluate(() => {
        const seen = ((window as any).seen = []);
        const options = { subtree: true, childList: true, characterData: true };
        new MutationObserver(() => seen.push(document.body.innerText)).observe(document, options);
      });
      return () => page.evaluate('window.seen');
    },

    fetchAll: (paths) =>
      page.evaluate(
        (paths) => Promise.all(paths.map((path) => fetch(path).then((it) => it.text()))),
        paths,
      ),
  };
}
