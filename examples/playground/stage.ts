import { randomInt } from 'node:crypto';
import { Router } from 'express';
import type { ExampleApi } from '../api/app.js';

/** What the server has seen from all tabs since it started. */
export interface ServerReport {
  accepted: number;
  refused: number;
  refreshCalls: number;
  /** Refresh tokens that were spent. */
  rotations: number;
  /** Refresh tokens that were presented after they had been spent. */
  reuses: number;
  refreshIsDown: boolean;
}

const SLOW_REFRESH_MS = 2000;

export type Lever = 'expire' | 'slow-refresh' | 'revoke' | 'refresh-down' | 'refresh-up';

/** Puts the example API under `/api`, slowed down and counted, and its levers under `/stage`. */
export function createStage({ app, sessions, conditions }: ExampleApi): {
  router: Router;
  report(): ServerReport;
} {
  const counts = { accepted: 0, refused: 0, refreshCalls: 0 };
  const report = (): ServerReport => ({
    ...counts,
    rotations: sessions.counts.refreshes,
    reuses: sessions.counts.reuses,
    refreshIsDown: conditions.refreshIsDown,
  });
  let isNextRefreshSlow = false;
  const levers: Record<Lever, () => unknown> = {
    expire: sessions.expireAccessTokens,
    'slow-refresh': () => (isNextRefreshSlow = true),
    revoke: sessions.revokeAll,
    'refresh-down': () => (conditions.refreshIsDown = true),
    'refresh-up': () => (conditions.refreshIsDown = false),
  };

  const router = Router();
  router.get('/stage', (_request, response) => void response.json(report()));
  for (const [name, pull] of Object.entries(levers)) {
    router.post(`/stage/${name}`, (_request, response) => {
      pull();
      response.json(report());
    });
  }

  router.use('/api/notes', (_request, response, next) => {
    response.on('finish', () => {
      if (response.statusCode === 200) counts.accepted++;
      if (response.statusCode === 401) counts.refused++;
    });
    next();
  });
  router.post('/api/auth/refresh', (_request, _response, next) => {
    counts.refreshCalls++;
    conditions.replyDelayMs = isNextRefreshSlow ? SLOW_REFRESH_MS : 0;
    isNextRefreshSlow = false;
    next();
  });

  // Loopback answers within a millisecond, which would leave nothing to see.
  conditions.refreshDelayMs = 250;
  router.use('/api', (_request, response, next) => {
    response.set('Cache-Control', 'no-store');
    setTimeout(next, randomInt(220, 420));
  });
  router.use('/api', app);
  return { router, report };
}
