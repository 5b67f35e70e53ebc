import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import puppeteer, { type Browser } from 'puppeteer-core';
import { describe, it } from 'vitest';
import { leaveOut } from './left-out.js';
import { launchWebKit } from './webkit.js';

const BROWSERS = {
  chromium: {
    setting: 'CHROMIUM_PATH',
    commands: ['chromium', 'chromium-browser', 'google-chrome', 'chrome.exe'],
    debian: 'chromium',
  },
  firefox: {
    setting: 'FIREFOX_PATH',
    commands: ['firefox-esr', 'firefox', 'firefox.exe'],
    debian: 'firefox-esr',
  },
  webkit: {
    setting: 'WEBKIT_DRIVER_PATH',
    commands: ['WebKitWebDriver'],
    debian: 'webkit2gtk-driver xvfb',
  },
};

export type BrowserName = keyof typeof BROWSERS;

function findOnPath(commands: string[]) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const onPath = commands.flatMap((command) => folders.map((folder) => join(folder, command)));
  return onPath.find(existsSync);
}

export function findBrowser(name: BrowserName) {
  const { setting, commands } = BROWSERS[name];
  if (name === 'webkit' && !findOnPath(['Xvfb'])) return undefined;
  return process.env[setting] || findOnPath(commands);
}

/**
 * Starts a browser with its background networking off. `app.test` and its subdomains `www` and `api`
 * lead to loopback, yet count as plain HTTP. `extra` adds command-line flags, Firefox prefs,
 * or the folder of an extension for Chromium.
 */
export function launch(
  name: BrowserName,
  extra: { args?: string[]; prefs?: object; extension?: string } = {},
) {
  const executablePath = findBrowser(name);
  if (name === 'webkit') {
    return launchWebKit(executablePath, extra.args) as unknown as Promise<Browser>;
  }
  if (name === 'firefox') {
    const extraPrefsFirefox = {
      'network.captive-portal-service.enabled': false,
      'network.connectivity-service.enabled': false,
      'network.dns.disablePrefetch': true,
      'network.dns.localDomains': 'app.test,www.app.test,api.app.test',
      'network.proxy.type': 0,
      'dom.security.https_first': false,
      'dom.push.connection.enabled': false,
      'services.settings.server': 'data:,#remote-settings-dummy/v1',
      ...extra.prefs,
    };
    return puppeteer.launch({ browser: 'firefox', executablePath, extraPrefsFirefox });
  }
  const args = [
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
    '--disable-quic',
    '--disable-gpu',
    '--no-proxy-server',
    '--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1',
    ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
    ...(extra.args ?? []),
  ];
  if (extra.extension) args.push(`--load-extension=${extra.extension}`);
  return puppeteer.launch({ executablePath, args, enableExtensions: !!extra.extension });
}

/** Defines a suite once for each browser, and says which it had to leave out. */
export function describeInBrowsers(title, define, names: BrowserName[] = ['chromium', 'firefox']) {
  for (const name of names) {
    const { setting, debian } = BROWSERS[name];
    describe(`${title} (${name})`, () => {
      if (findBrowser(name)) return define(name);
      const howToGet = `Install it (on Debian: apt-get install ${debian}), or set ${setting}.`;
      it('runs', ({ skip }) => leaveOut(skip, `${title}: ${name} was not found. ${howToGet}`));
    });
  }
}

/** The same with WebKit too, for a suite that needs no more of Puppeteer than webkit.ts has. */
export function describeInAllEngines(title, define) {
  describeInBrowsers(title, define, ['chromium', 'firefox', 'webkit']);
}
