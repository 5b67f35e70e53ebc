import axios from 'axios';
import { onTestFinished, vi } from 'vitest';
import { createCookieJar } from './cookie-jar.js';
import type { Format } from './formats.js';
import { serve } from './serve.js';
import { answer, NOW, OLD } from './wire.js';

/**
 * Signs a format's recipe in against a loopback server, with the clock stopped at `NOW`.
 * `/resource` gives the answers queued in `apiAnswers`, then 200. Any other route gives `authAnswer`.
 */
export async function stage(format: Format) {
  vi.useFakeTimers({ now: NOW * 1000, toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());

  const server = {
    apiCalls: [] as any[],
    apiAnswers: [] as any[],
    authCalls: [] as any[],
    authAnswer: format.reply,
  };
  const baseURL = await serve((request) => {
    const isApi = request.line.endsWith(' /resource');
    (isApi ? server.apiCalls : server.authCalls).push(request);
    return isApi ? (server.apiAnswers.shift() ?? answer(200, { ok: true })) : server.authAnswer;
  });

  const adapter = format.cookies ? createCookieJar(format.cookies).adapter : 'http';
  const api = axios.create({ baseURL, adapter, proxy: false });
  const auth = format.recipe(api, baseURL);
  onTestFinished(auth.dispose);
  // A backend that never sees a refresh token does not hand one out.
  const hasRefreshToken = JSON.stringify(format.refresh(OLD)).includes(OLD.refresh);
  await auth.setSession({
    accessToken: OLD.access,
    refreshToken: hasRefreshToken ? OLD.refresh : undefined,
  });
  return { server, api, auth };
}
