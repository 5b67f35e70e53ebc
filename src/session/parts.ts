import type { Calls } from '../refresh/calls.js';
import type { Settings } from '../settings.js';
import type { LogoutMark } from '../tabs/logout-mark.js';
import type { Tabs } from '../tabs/tabs.js';
import type { Pause } from './pause.js';
import type { Session } from './session.js';
import type { Sync } from './sync.js';

/** What one client's routines work with. */
export interface Parts {
  settings: Settings;
  session: Session;
  sync: Sync;
  calls: Calls;
  tabs: Tabs;
  mark: LogoutMark;
  pause: Pause;
  disposed: AbortSignal;
}
