import { useState, type MouseEvent } from 'react';
import type { Lever } from '../stage.js';
import { BURST_SIZE, type Client } from './client.js';
import { addressOf, STORE_NAMES, STORES, type StoreName } from './stores.js';
import { withTimeline } from './timeline.js';
import type { Server } from './use-server.js';

export function Actions({ client, isSignedIn }: { client: Client; isSignedIn: boolean }) {
  function logInOrOut(event: MouseEvent): void {
    // The second click of two would land on the button's other meaning.
    if (event.detail > 1) return;
    // So would a second Enter, unless the focus moves to the line that says "Signed out".
    if (isSignedIn && !event.detail) document.querySelector<HTMLElement>('.who')?.focus();
    withTimeline(isSignedIn ? client.logOut : client.logIn)(event);
  }

  return (
    <div className="buttons actions">
      <button className={isSignedIn ? undefined : 'primary'} onClick={logInOrOut}>
        {isSignedIn ? 'Log out' : 'Log in as demo'}
      </button>
      <button className={isSignedIn ? 'primary' : undefined} onClick={withTimeline(client.burst)}>
        {`Fire ${BURST_SIZE} requests`}
      </button>
      {/* A button that is `disabled` would drop the keyboard's focus when the session ends. */}
      <button
        aria-disabled={!isSignedIn}
        onClick={isSignedIn ? withTimeline(client.refresh) : undefined}
      >
        Refresh now
      </button>
      {/* With an opener, the new tab would start with a copy of sessionStorage. */}
      <a href={addressOf(client.store)} target="_blank" rel="noopener">
        Open a second tab
      </a>
    </div>
  );
}

export function StorePicker({
  store,
  wasKept,
  onPick,
}: {
  store: StoreName;
  /** The store held this session when it was picked. */
  wasKept: boolean;
  onPick(store: StoreName): void;
}) {
  return (
    <section className="card">
      <h2 id="store-title">The token store</h2>
      <div
        className="stores"
        role="radiogroup"
        aria-labelledby="store-title"
        aria-describedby="about-store"
      >
        {STORE_NAMES.map((name) => (
          <label key={name}>
            <input
              type="radio"
              name="store"
              value={name}
              checked={name === store}
              onChange={() => onPick(name)}
            />
            {name}
          </label>
        ))}
      </div>
      <p className="hint" id="about-store">
        {STORES[store].about}
        {wasKept && ' Each store has its own session, and this one still held an earlier login.'}
      </p>
    </section>
  );
}

type Control = Exclude<Lever, 'slow-refresh'>;

const EFFECTS: Record<Control, string> = {
  expire:
    'The server dropped the access token without telling the app. The next request finds out.',
  revoke: 'The server ended the session. It refuses the next refresh, which signs you out.',
  'refresh-down':
    'Refreshes get a 503. Expire the token and fire: requests fail, the session stays.',
  'refresh-up':
    'Refreshes work again. After a failure the app pauses; “Refresh now” cuts that short.',
};

function effectOf(lever: Control | undefined, refreshIsDown?: boolean): string {
  if (!refreshIsDown) {
    return lever
      ? EFFECTS[lever]
      : 'It holds each answer back a little, so that there is something to see.';
  }
  if (lever === 'expire')
    return 'The server dropped the access token. With no refresh, requests fail and the session stays.';
  if (lever === 'revoke')
    return 'The server ended the session. The app finds out once refreshes work again.';
  return EFFECTS['refresh-down'];
}

export function ServerControls({ server, sessionId }: { server: Server; sessionId?: string }) {
  const [last, setLast] = useState<{ lever: Control; sessionId?: string }>();
  // What was done to a session says nothing once that is over.
  if (last && last.sessionId !== sessionId) setLast(undefined);

  async function pull(lever: Control): Promise<void> {
    setLast(undefined);
    if (await server.pull(lever)) setLast({ lever, sessionId });
  }

  return (
    <section className="card" aria-labelledby="server-title">
      <h2 id="server-title">The server</h2>
      <div className="buttons">
        <button onClick={() => pull('expire')}>Expire the token</button>
        <button onClick={() => pull('revoke')}>Revoke the session</button>
        <label className="wide">
          <input
            type="checkbox"
            checked={!!server.report?.refreshIsDown}
            onChange={({ target }) => pull(target.checked ? 'refresh-down' : 'refresh-up')}
          />
          Take the refresh route down
        </label>
      </div>
      <p className="hint effect" role="status">
        {server.isUnreachable
          ? 'The server does not answer. Start it again with “npm run playground”.'
          : effectOf(last?.lever, server.report?.refreshIsDown)}
      </p>
    </section>
  );
}
