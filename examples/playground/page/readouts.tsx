import type { AuthState } from 'axios-auth-client';
import type { ReactNode } from 'react';
import type { Server } from './use-server.js';
import { useTicks } from './use-ticks.js';

function Countdown({ state: { expiresAt, claims } }: { state: AuthState }) {
  const leftMs = Math.max((expiresAt ?? 0) - Date.now(), 0);
  const lifetimeMs = ((claims?.exp ?? 1) - (claims?.iat ?? 0)) * 1000;
  useTicks(200, leftMs > 0);
  const text = leftMs ? `expires in ${Math.ceil(leftMs / 1000)} s` : 'has expired';
  return (
    <div className="countdown">
      <p role="timer">
        Access token <strong>{expiresAt ? text : 'not issued'}</strong>
      </p>
      <div className="gauge" aria-hidden>
        <div style={{ width: `${Math.min(leftMs / lifetimeMs, 1) * 100}%` }} />
      </div>
    </div>
  );
}

const ENDINGS = {
  logout: 'You logged out, in this tab or another.',
  expired: 'The server refused the refresh token, so the session is over.',
};

export function Session({ state, children }: { state: AuthState; children: ReactNode }) {
  const { status, claims, isRefreshing, endedBy, error } = state;
  const words = {
    loading: 'Loading',
    anonymous: 'Signed out',
    authenticated: `Signed in as ${claims?.sub}`,
  };
  return (
    <section className="card session" aria-label="Session">
      <p className="who" role="status" data-status={status} tabIndex={-1}>
        <strong>{words[status]}</strong>
        {endedBy && <code>endedBy: '{endedBy}'</code>}
        {isRefreshing && <span>refreshing…</span>}
      </p>
      <Countdown state={state} />
      {children}
      {endedBy && <p className="ending">{ENDINGS[endedBy]}</p>}
      {error && (
        <p className="error" role="alert">
          <code>{error.code}</code> {error.message}
        </p>
      )}
    </section>
  );
}

const COUNTS = [
  ['accepted', 'requests accepted'],
  ['refused', 'requests refused'],
  ['refreshCalls', 'refresh calls'],
  ['reuses', 'refresh tokens reused'],
] as const;

export function Counts({ server: { report } }: { server: Server }) {
  return (
    <section className="card counts" aria-labelledby="counts-title">
      <h2 id="counts-title">The server counted</h2>
      <dl>
        {COUNTS.map(([name, label]) => (
          <div key={name}>
            <dt>{label}</dt>
            <dd>{report?.[name] ?? '–'}</dd>
          </div>
        ))}
      </dl>
    </section>
  );
}
