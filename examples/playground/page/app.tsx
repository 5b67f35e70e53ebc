import { useAuth } from 'axios-auth-client/react';
import { useState } from 'react';
import { connect, type Client } from './client.js';
import { Actions, ServerControls, StorePicker } from './controls.js';
import { Counts, Session } from './readouts.js';
import type { Recorder } from './recorder.js';
import { Reload } from './reload.js';
import { addressOf, type StoreName } from './stores.js';
import { Timeline } from './timeline.js';
import { useServer } from './use-server.js';

export function App({ recorder, firstClient }: { recorder: Recorder; firstClient: Client }) {
  const [client, setClient] = useState(firstClient);
  const state = useAuth(client.auth);
  const server = useServer();
  const [keptId, setKeptId] = useState<string>();

  function pickStore(store: StoreName): void {
    const wantsSession = client.wantsSession();
    client.close();
    const next = connect(store, recorder);
    setKeptId(next.auth.getState().sessionId);
    // Each store keeps its own session, so staying signed in may take a new login.
    if (wantsSession && !next.wantsSession()) next.logIn();
    history.replaceState(null, '', addressOf(store));
    setClient(next);
  }

  return (
    <>
      <header>
        <h1>
          axios-auth-client <span>playground</span>
        </h1>
        <p>Log in, expire the token, then fire a burst and watch it share one refresh.</p>
      </header>
      <main>
        <div className="controls">
          <StorePicker
            store={client.store}
            wasKept={!!keptId && keptId === state.sessionId}
            onPick={pickStore}
          />
          <ServerControls server={server} sessionId={state.sessionId} />
        </div>
        <Session state={state}>
          <Actions client={client} isSignedIn={state.status === 'authenticated'} />
        </Session>
        <Reload client={client} server={server} isSignedIn={state.status === 'authenticated'} />
        <Timeline recorder={recorder} />
        <Counts server={server} />
      </main>
    </>
  );
}
