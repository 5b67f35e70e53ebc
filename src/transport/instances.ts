import type { AxiosInstance } from 'axios';
import type { Custody } from '../custody.js';
import { INSTANCE } from '../options.js';
import { listen } from '../platform/browser.js';
import { check } from '../platform/checks.js';
import { noop } from '../platform/tasks.js';
import type { RequestView } from '../session/reducer.js';
import type { AuthClient, AuthClientOptions } from '../types.js';
import { intercept } from './axios.js';
import { createOriginTest } from './origins.js';
import type { Exchange, Link } from './outgoing.js';

interface InstanceParts extends Pick<AuthClientOptions, 'origins'> {
  instance: AxiosInstance;
  custody: Pick<Custody, 'holdsRefreshToken'>;
  session: { readonly state: RequestView };
  exchange: Exchange;
  /** A later client has taken over the app's instance. */
  onDisplaced: () => void;
  disposed: AbortSignal;
}

/** Puts the app's axios instance on the session, and any more that it attaches, until `dispose()`. */
export function linkInstances({
  instance,
  origins,
  custody,
  session,
  exchange,
  onDisplaced,
  disposed,
}: InstanceParts): { link: Link } & Pick<AuthClient, 'attach'> {
  const linkFor = (target: AxiosInstance): Link => ({
    exchange,
    isApi: createOriginTest(target, origins),
    judgesPaths: typeof origins === 'function',
    sessionId: () => session.state.id,
    sendsCookies: !custody.holdsRefreshToken,
  });
  const link = linkFor(instance);
  // An instance holds its own undo, so one that the app drops is collected with it.
  const undoOwn = intercept(instance, link, onDisplaced);
  let undos: Pick<WeakRef<() => void>, 'deref'>[] = [{ deref: () => undoOwn }];
  let sweepAt = 0;
  listen(disposed, 'abort', () => undos.forEach((undo) => undo.deref()?.()));

  return {
    link,
    attach(target) {
      DEV: check('instance', target, INSTANCE);
      if (disposed.aborted || target === instance) return noop;
      const detach = intercept(target, linkFor(target));
      if (undos.length > sweepAt) {
        undos = undos.filter((undo) => undo.deref());
        sweepAt = 2 * undos.length;
      }
      undos.push(globalThis.WeakRef ? new WeakRef(detach) : { deref: () => detach });
      return detach;
    },
  };
}
