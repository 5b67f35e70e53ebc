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
  const faults = new Map();

  const server = await listen(
    express()
      .use(async ({ path }, response, next) => {
        const gate = gates.get(path);
        gates.delete(path);
        await gate?.();
        if (faults.has(path)) faults.get(path)(response);
        else next();
      })
      .use(app),
  );

  function breakPath(path, fault) {
    const mend = () => void faults.delete(path);
    faults.set(path, fault);
    onTestFinished(mend);
    return mend;
  }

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
    fail: (path) => breakPath(path, (response) => response.sendStatus(503)),

    /** The same, but with no answer at all. */
    hang: (path) => breakPath(path, () => {}),
  };
}
