import type { AuthClient } from 'axios-auth-client';

export function keepConnected(auth: AuthClient, url: string, onData: (data: unknown) => void) {
  let socket: WebSocket | undefined;
  let stopped = false;
  let failures = 0;

  async function connect(wasRefused: boolean) {
    if (wasRefused) await auth.refresh();
    const token = await auth.getAccessToken();
    if (!token || stopped) return;
    socket = new WebSocket(url);
    socket.onopen = () => socket?.send(JSON.stringify({ token })); // a URL would be logged
    socket.onclose = ({ code }) => retry(code === 4401); // your server's code for a bad token
    socket.onerror = () => {}; // a close follows
    socket.onmessage = ({ data }) => {
      failures = 0;
      onData(data);
    };
  }

  function retry(wasRefused = false) {
    const delay = Math.min(500 * 2 ** failures++, 30_000);
    if (!stopped) setTimeout(() => stopped || connect(wasRefused).catch(() => retry()), delay);
  }

  function close() {
    stopped = true;
    socket?.close();
  }

  const unsubscribe = auth.subscribe(({ status }) => status === 'anonymous' && close());
  connect(false).catch(() => retry());
  return () => {
    unsubscribe();
    close();
  };
}
