import express from 'express';
import { onTestFinished } from 'vitest';
import { createExampleApi } from '../../../examples/api/app.js';
import { listen } from '../../../examples/api/listen.js';

export const TOKEN_MS = 900_000;

/** The example API. It allows no reuse: a refresh token that comes twice ends its session. */
export async function startApi() {
  const allowedOrigins: string[] = [];
  const options = { accessTokenSeconds: TOKEN_MS / 1000, allowedOrigins, refreshesPerMinute: 1e6 };
  const { app, sessions, conditions } = createExampleApi(options);
  const gates = new Map();
  const failing = new Set();

  const server = await listen(
    express()
      .use(async ({ path }, response, next) => {
        const gate = gates.get(path);
        gates.delete(path);
        await gate?.();
        if (failing.has(path)) response.sendStatus(503);
        else next();
      })
      .use(app),
  );

  return {
    ...server,
    allowedOrigins,
    sessions,
    conditions,

    /** Keeps the next request for a path waiting, until `release`. */
    hold(path) {
      let release;
      const released = new Promise((resolve) => (release = resolve));
      const arrived = new Promise<void>((resolve) => gates.set(path, () => (resolve(), released)));
      onTestFinished(() => (gates.delete(path), release()));
      return { arrived, release };
    },

    /** Answers 503 for a path. Gives the way to end that. */
    fail(path) {
      const mend = () => void failing.delete(path);
      failing.add(path);
      onTestFinished(mend);
      return mend;
    },
  };
}
