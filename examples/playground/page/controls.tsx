import { useState } from 'react';
import type { Lever } from '../stage.js';
import { BURST_SIZE, type Client } from './client.js';
import { addressOf, STORE_NAMES, STORES, type StoreName } from './stores.js';
import type { Server } from './use-server.js';

export function Actions({ client, isSignedIn }: { client: Client; isSignedIn: boolean }) {
  return (
    <div className="buttons actions">
      <button
        className={isSignedIn ? undefined : 'primary'}
        onClick={isSignedIn ? client.logOut : client.logIn}
      >
        {isSignedIn ? 'Log out' : 'Log in as demo'}
      </button>
      <button className={isSignedIn ? 'primary' : undefined} onClick={client.burst}>
        {`Fire ${BURST_SIZE} requests`}
      </button>
      {/* A button that is `disabled` would drop the keyboard's focus when the session ends. */}
      <button aria-disabled={!isSignedIn} onClick={isSignedIn ? client.refresh : undefined}>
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
  onPick,
}: {
  store: StoreName;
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

export function ServerControls({ server }: { server: Server }) {
  const [pulled, setPulled] = useState<Control>();

  async function pull(lever: Control): Promise<void> {
    setPulled(undefined);
    if (await server.pull(lever)) setPulled(lever);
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
          : pulled
            ? EFFECTS[pulled]
            : 'It holds each answer back a little, so that there is something to see.'}
      </p>
    </section>
  );
}
