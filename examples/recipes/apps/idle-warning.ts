import type { AuthClient } from 'axios-auth-client';

const [WARN_MS, LOG_OUT_MS] = [14 * 60_000, 15 * 60_000];

export function watchIdle(auth: AuthClient, showWarning: (isShown: boolean) => void) {
  // #region idle
  const touch = () => localStorage.setItem('lastActive', String(Date.now()));
  for (const type of ['pointerdown', 'keydown', 'wheel'])
    addEventListener(type, touch, { capture: true, passive: true });
  if (!localStorage.getItem('lastActive')) touch();

  const timer = setInterval(() => {
    if (auth.getState().status === 'anonymous') touch(); // so that the next login starts afresh
    const idleMs = Date.now() - Number(localStorage.getItem('lastActive') ?? Date.now());
    showWarning(idleMs >= WARN_MS && idleMs < LOG_OUT_MS);
    if (idleMs >= LOG_OUT_MS) void auth.logout();
  }, 1000);
  // #endregion
  return () => clearInterval(timer);
}
