/** Tells the developer of a mistake in a set-up that would otherwise be hard to see. */
export function warn(message: string): void {
  console.warn(`axios-auth-client: ${message}`);
}

/** Warns once of each kind of mistake. */
export type WarnOnce = (kind: string, message: string) => void;

export function createWarnOnce(): WarnOnce {
  const warned = new Set<string>();
  return (kind, message) => {
    if (!warned.has(kind)) warn(message);
    warned.add(kind);
  };
}

/** React's StrictMode runs an initialiser twice, and keeps the client that has given way. */
export function warnIfDisposed(client: { warn: WarnOnce; disposed: AbortSignal }): void {
  const message =
    'this client was disposed, or a later client has taken over its axios instance. Create one, outside any component.';
  if (client.disposed.aborted) client.warn('disposed', message);
}
