import type { AuthClient } from 'axios-auth-client';
import { create } from 'zustand';

export function createStores<Claims, User>(auth: AuthClient<Claims, User>) {
  // #region stores
  const useSession = create(auth.getState); // useSession((state) => state.user)
  auth.subscribe((state) => useSession.setState(state, true));
  void auth.restore();

  const useCart = create(() => ({ items: [] as string[] }));
  useSession.subscribe(({ sessionId }, before) => {
    const hasLeft = before.sessionId && before.sessionId !== sessionId;
    if (hasLeft) useCart.setState(useCart.getInitialState(), true);
  });
  // #endregion
  return { useSession, useCart };
}
