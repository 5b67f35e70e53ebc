// Every option in axios's types has a decision here, so one that a new version adds fails this file.
import { readFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import axios from 'axios';
import { expect, it } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { API, muteConsole, offline, signedIn } from '../../support/client.js';

const DECIDED = {
  'any server':
    'withCredentials withXSRFToken xsrfCookieName xsrfHeaderName httpAgent httpsAgent proxy lookup family maxRedirects sensitiveHeaders redact formSerializer',
  'the API': 'socketPath allowedSocketPaths transport httpVersion http2Options insecureHTTPParser',
  nobody:
    'data timeout timeoutErrorMessage responseType responseEncoding onUploadProgress onDownloadProgress maxContentLength maxBodyLength maxRate validateStatus decompress transitional parseReviver formDataHeaderPolicy anOptionOfTomorrow',
  // These are the call's own, or are inherited in part. of-defaults.test.ts has their tests.
  other:
    'url method baseURL allowAbsoluteUrls transformRequest transformResponse headers params paramsSerializer adapter auth beforeRedirect cancelToken signal env fetchOptions',
};

async function configOfRefresh(defaults, refresh) {
  const backend = createBackend();
  let seen;
  const adapter = (config) => backend.adapter((seen = config));
  await (await signedIn({ refresh }, backend, { ...defaults, adapter })).auth.refresh();
  return seen;
}

it('has a decision for each option of axios', () => {
  const [types] = /interface AxiosRequestConfig\b[^]*?^}/m.exec(
    readFileSync('node_modules/axios/index.d.ts', 'utf8'),
  );
  const decided = Object.values(DECIDED).join(' ').split(' ');
  const names = types.match(/(?<=^ {2})\w+(?=\?)/gm);
  expect([names.includes('socketPath'), names.filter((name) => !decided.includes(name))]).toEqual([
    true,
    [],
  ]);
});

const CASES = Object.entries(DECIDED).flatMap(([who, names]) =>
  who === 'other' ? [] : names.split(' ').map((name) => [name, who]),
);

it.each(CASES)('gives the default %s to %s', async (name, who) => {
  muteConsole('warn');
  const value = name === 'transitional' ? { clarifyTimeoutError: true } : 'marked';
  const isGiven = async (origin) =>
    (await configOfRefresh({ [name]: value }, `${origin}/refresh`))[name];
  const given = [await isGiven(API), await isGiven('https://login.example.com')].map(
    (found) => JSON.stringify(found) === JSON.stringify(value),
  );
  expect(given).toEqual([who !== 'nobody', who === 'any server']);
});

it('lets no framework cache the refresh', async () => {
  const fetchOptions = {
    cache: 'force-cache',
    next: { revalidate: 60 },
    cf: { cacheTtl: 60 },
    priority: 'high',
  };
  const config = await configOfRefresh({ fetchOptions }, '/refresh');
  expect(config.fetchOptions).toEqual({
    next: { revalidate: 0 },
    priority: 'high',
    redirect: 'manual',
  });
});

it('names withXSRFToken in the warning about CORS', { tags: 'full-build' }, async () => {
  const warn = muteConsole('warn');
  await configOfRefresh({ withXSRFToken: true }, 'https://login.example.com/refresh');
  expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('withXSRFToken'));
});

it('lets an attached instance be collected, and detaches the living on dispose()', async () => {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  const { auth } = offline();
  const attached = (instance) => (auth.attach(instance), instance);
  const [living, dropped] = [
    attached(axios.create()),
    new WeakRef(attached(axios.create()).interceptors),
  ];
  await expect.poll(() => (collect(), !dropped.deref())).toBe(true);
  auth.dispose();
  expect(living.interceptors.request.handlers.filter(Boolean)).toEqual([]);
});
