import { describe, expect, it } from 'vitest';
import { FORMATS } from './formats.js';
import { stage } from './stage.js';
import { answer, NEW, OLD } from './wire.js';

const named = (formats) => formats.map((format) => [format.name, format]);

describe('a recipe for an auth server on another origin', () => {
  it.each(named(FORMATS.filter(({ isElsewhere }) => isElsewhere)))(
    "%s: sends it none of the API's default headers",
    async (_name, format) => {
      const { server, api, auth } = await stage(format);
      api.defaults.headers.common['X-Tenant'] = 'acme';
      await auth.refresh();
      await auth.logout();
      expect(server.authCalls).toHaveLength(format.revoke ? 2 : 1);
      expect(JSON.stringify(server.authCalls)).not.toContain('acme');
    },
  );
});

describe('a recipe whose logout shows the access token', () => {
  const showsIt = ({ revoke }: any) =>
    JSON.stringify(revoke?.(OLD).headers ?? {}).includes(OLD.access);

  it.each(named(FORMATS.filter(showsIt)))(
    '%s: renews one that is refused',
    async (_name, format) => {
      const { server, auth } = await stage(format);
      const answers = [format.expired.at(-1), format.reply, answer(200)];
      Object.defineProperty(server, 'authAnswer', { get: () => answers.shift() });
      await auth.logout();
      const renewed = { ...NEW, refresh: format.brings.refreshToken ? NEW.refresh : OLD.refresh };
      expect(server.authCalls).toMatchObject([
        format.revoke(OLD),
        format.refresh(OLD),
        format.revoke(renewed),
      ]);
    },
  );
});
