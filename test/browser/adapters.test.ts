import { text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { describeInBrowsers } from '../support/browsers.js';
import { useBrowser } from './support/visit.js';

declare const app: any;

describeInBrowsers("a browser's own adapter", (name) => {
  const visit = useBrowser(name);

  describe.each(['xhr', 'fetch'])('%s', (adapter) => {
    async function withDeadToken() {
      const { site, signedInTabs } = await visit({ defaults: { adapter } });
      const [tab] = await signedInTabs(1);
      site.sessions.expireAccessTokens();
      return { site, tab };
    }

    it('replays 30 requests after one refresh, and leaves a Blob a Blob', async () => {
      const { site, tab } = await withDeadToken();
      const ids = Array.from({ length: 30 }, (_, id) => String(id));
      const notes = await tab.run(
        (ids) =>
          Promise.all(
            ids.map(async (id) => {
              const { data } = await app.api.post(
                `/notes/${id}`,
                { sent: id },
                { responseType: 'blob' },
              );
              return JSON.parse(await data.text());
            }),
          ),
        ids,
      );
      expect(notes).toEqual(ids.map((id) => ({ id, sent: id, user: 'first' })));
      expect(site.counts.refreshes).toBe(1);
    });

    it('sends a form with a file whole both times', async () => {
      const { site, tab } = await withDeadToken();
      const uploads: any[] = [];
      site.on('/notes/1', async (request, _response, next) => {
        const [, boundary] = request.get('content-type').split('boundary=');
        const body = await text(request);
        uploads.push([body.startsWith(`--${boundary}`), body.includes('the whole file')]);
        next();
      });
      const note = await tab.run(() => {
        const data = new FormData();
        data.append('file', new Blob(['the whole file']));
        return app.send({ method: 'post', url: '/notes/1', data });
      });
      expect([note.user, uploads.flat()]).toEqual(['first', [true, true, true, true]]);
    });

    it('cancels one waiter at once, and lets the refresh go on', async () => {
      const { site, tab } = await withDeadToken();
      const held = site.hold('/auth/refresh');
      const cancelled = tab.run(() => {
        app.controller = new AbortController();
        return app.send({ url: '/me', signal: app.controller.signal });
      });
      await held.arrived;
      await tab.run(() => app.controller.abort());
      expect(await cancelled).toEqual({ failed: 'ERR_CANCELED' });
      held.release();
      expect([await tab.get('/me'), site.counts.refreshes]).toEqual([{ user: 'first' }, 1]);
    });

    it('keeps the session when the refresh gets no answer', async () => {
      const { site, tab } = await withDeadToken();
      const reconnect = site.cut('/auth/refresh');
      expect(await tab.get('/me')).toEqual({ failed: 'ERR_REFRESH_FAILED' });
      reconnect();
      await tab.refresh();
      expect(await tab.get('/me')).toEqual({ user: 'first' });
    });

    it('gives no token to another origin, and starts no refresh for its 401', async () => {
      const { site, tab } = await withDeadToken();
      site.allowedOrigins.push(site.origin());
      const url = `${await site.secondOrigin()}/api/me`;
      expect(await tab.get(url)).toEqual({ failed: 'ERR_BAD_REQUEST 401' });
      expect(site.seen.at(-1).headers).not.toHaveProperty('authorization');
      expect(site.counts.refreshes).toBe(0);
    });
  });
});
