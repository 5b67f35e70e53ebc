import type { AuthClient } from 'axios-auth-client';
import { io } from 'socket.io-client';

/** Call it while signed in, and again for each new `sessionId`. */
export function connect(auth: AuthClient, url: string) {
  // #region socket
  const { sessionId } = auth.getState();
  const isSameUser = () => auth.getState().sessionId === sessionId;
  const getToken = () => auth.getAccessToken().catch(() => undefined);
  const socket = io(url, {
    auth: (send) => void getToken().then((token) => isSameUser() && send({ token })),
  });

  let refusals = 0;
  socket.on('connect', () => (refusals = 0));
  socket.on('connect_error', async () => {
    if (socket.active) return; // a network failure, after which socket.io tries again by itself
    await new Promise((resolve) => setTimeout(resolve, Math.min(1000 * (refusals++) ** 2, 60_000)));
    if (isSameUser()) await auth.refresh().catch(() => {});
    if (isSameUser()) socket.connect();
  });
  auth.subscribe(() => isSameUser() || socket.disconnect());
  // #endregion
  return socket;
}
