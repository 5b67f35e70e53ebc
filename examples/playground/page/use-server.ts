import axios from 'axios';
import { useCallback, useEffect, useRef, useState } from 'react';
import type { Lever, ServerReport } from '../stage.js';

const POLL_MS = 500;

export interface Server {
  report?: ServerReport;
  isUnreachable?: boolean;
  /** Resolves to whether the server did it. */
  pull(lever: Lever): Promise<boolean>;
}

/** The server's own counts and its levers, by plain axios. It polls, as other tabs change both. */
export function useServer(): Server {
  const [known, setKnown] = useState<Omit<Server, 'pull'>>({});
  const order = useRef({ asked: 0, shown: 0 });

  const ask = useCallback(async (method: string, url: string) => {
    const turn = ++order.current.asked;
    const response = await axios<ServerReport>({ method, url }).catch(() => undefined);
    // A slow poll must not undo what a later lever reported.
    if (turn > order.current.shown) {
      order.current.shown = turn;
      setKnown({ report: response?.data, isUnreachable: !response });
    }
    return !!response;
  }, []);

  useEffect(() => {
    const poll = (): void => void (document.hidden || ask('get', '/stage'));
    poll();
    const timer = setInterval(poll, POLL_MS);
    return () => clearInterval(timer);
  }, [ask]);

  return { ...known, pull: (lever) => ask('post', `/stage/${lever}`) };
}
