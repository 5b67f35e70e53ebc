import { readFileSync } from 'node:fs';
import axios from 'axios';
import { build } from 'esbuild';
import { JSDOM } from 'jsdom';
import { compile } from 'svelte/compiler';
import { expect, it, onTestFinished, vi } from 'vitest';
import { API, serveMock } from '../msw/serve.js';
import { clientFor } from '../support/client.js';

/** Compiles the component, and mounts it with Svelte's browser runtime. */
async function mountAccount(auth) {
  const source = readFileSync('examples/recipes/frameworks/Account.svelte', 'utf8');
  const { js, warnings } = compile(source, { name: 'Account' });
  expect(warnings).toEqual([]);
  const contents = `${js.code}
    import { mount } from 'svelte';
    mount(Account, { target: document.body, props: { auth: window.auth } });`;
  const stdin = { contents, resolveDir: import.meta.dirname };
  const { outputFiles } = await build({ stdin, bundle: true, write: false });

  const { window } = new JSDOM('', { runScripts: 'outside-only' });
  onTestFinished(() => window.close());
  Object.assign(window, { auth }).eval(outputFiles[0].text);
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
