import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import axios from 'axios';
import { build } from 'esbuild';
import { JSDOM } from 'jsdom';
import { compile } from 'svelte/compiler';
import { expect, it, onTestFinished, vi } from 'vitest';
import { API, serveMock } from '../msw/serve.js';
import { clientFor } from '../support/client.js';

/** Compiles the component, and bundles it with a script that uses it. */
async function bundle(generate, script) {
  const source = readFileSync('examples/recipes/frameworks/Account.svelte', 'utf8');
  const { js, warnings } = compile(source, { name: 'Account', generate });
  expect(warnings).toEqual([]);
  const stdin = { contents: `${js.code}\n${script}`, resolveDir: import.meta.dirname };
  const platform = generate === 'server' ? 'node' : 'browser';
  return (await build({ stdin, platform, format: 'iife', bundle: true, write: false }))
    .outputFiles[0].text;
}

async function renderAccount(props) {
  const script = `import { render } from 'svelte/server'; page.html = render(Account, { props }).body;`;
  const page = { html: '' };
  new Function('props', 'page', 'require', await bundle('server', script))(
    props,
    page,
    createRequire(import.meta.url),
  );
  return page.html;
}

/** Runs it in Svelte's browser runtime, on a server's HTML if there is any. */
async function mountAccount(auth, initial?, html = '') {
  const script = `import { ${html ? 'hydrate' : 'mount'} as start, flushSync } from 'svelte';
    start(Account, { target: document.body, props: window.props, recover: false });
    flushSync();`;
  const { window } = new JSDOM(`<body>${html}`, { runScripts: 'outside-only' });
  onTestFinished(() => window.close());
  Object.assign(window, { props: { auth, initial } }).eval(await bundle('client', script));
  return window.document.body;
}

it('reads the client as a store, restores on mount and signs out', async () => {
  const { mock } = serveMock({ httpOnly: 'refresh' });
  mock.signIn({ sub: 'first' });
  const release = mock.holdRefresh();
  const { auth } = clientFor(axios.create({ baseURL: API }), { httpOnly: 'refresh' });
  const body = await mountAccount(auth);
  expect(body.textContent).toBe('');

  release();
  await vi.waitFor(() => expect(body.textContent).toBe('Sign out first'), 20_000);
  body.querySelector('button').click();
  await vi.waitFor(() => expect(body.textContent).toBe('Sign in'), 20_000);
});

it("draws the server's state, or nothing, and keeps it until the client knows", async () => {
  const { mock } = serveMock({ httpOnly: 'refresh' });
  mock.signIn({ sub: 'from the client' });
  const initial = { status: 'authenticated', claims: { sub: 'from the server' } };
  const onServer = clientFor(axios.create()).auth;
  expect(await renderAccount({ auth: onServer })).not.toContain('Sign');
  const html = await renderAccount({ auth: onServer, initial });
  expect(html).toContain('Sign out from the server');

  const release = mock.holdRefresh();
  const { auth } = clientFor(axios.create({ baseURL: API }), { httpOnly: 'refresh' });
  const body = await mountAccount(auth, initial, html);
  expect(body.textContent).toBe('Sign out from the server');
  release();
  await vi.waitFor(() => expect(body.textContent).toBe('Sign out from the client'), 20_000);
});
