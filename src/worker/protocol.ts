// What a page and the service worker tell each other. An old worker can meet a new page, so these
// shapes never change: a new one gets a new `type`, and each side ignores what it does not know.

export interface Call {
  url: string;
  method: string;
  headers: Record<string, string>;
  body?: string;
  credentials: RequestCredentials;
  /** The token that the call spends. With none, its reply is never kept. */
  secret?: string;
  /** Whose token it asks for: empty for the session's own. A page of version 0.2 does not say. */
  audience?: string;
}

export interface TextResponse {
  url: string;
  status: number;
  statusText: string;
  headers: Record<string, string>;
  body: string;
}

/** `ping` and `call` come with a port for the answer. Any message on a call's port aborts it. */
export type Message =
  { type: 'ping' } | { type: 'call'; call: Call } | { type: 'taken'; id: string };

export interface Answer {
  reply?: TextResponse;
  /** The reply is kept under this until a page says `taken`. */
  id?: string;
  /** Why no reply came. */
  error?: string;
  /** Why the worker cannot do its job. In the answer to a `ping`, it declines the call. */
  problem?: string;
}
