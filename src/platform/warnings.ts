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
