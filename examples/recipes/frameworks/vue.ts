import type { AuthClient } from 'axios-auth-client';
import { useAuth } from 'axios-auth-client/vue';
import { defineStore } from 'pinia';
import { watch } from 'vue';
import type { Router } from 'vue-router';

export function defineSession(auth: AuthClient) {
  // #region pinia
  const useSession = defineStore('session', () => ({ state: useAuth(auth), logout: auth.logout }));
  // #endregion
  return useSession;
}

export function guardRoutes(router: Router, auth: AuthClient) {
  // #region guard
  const state = useAuth(auth);

  router.beforeEach(async (to) => {
    if (!to.meta.private) return;
    // In an outage the status stays `loading`, and the client keeps trying.
    while (state.value.status === 'loading') {
      await new Promise((resolve) => watch(state, resolve, { once: true }));
    }
    if (state.value.status === 'authenticated') return;
    const isLogout = state.value.endedBy === 'logout'; // the next user should not land on this page
    return { path: '/login', query: isLogout ? {} : { next: to.fullPath } };
  });

  // When the session ends, this puts the open page through the guard again.
  watch(
    () => state.value.endedBy,
    (endedBy) => {
      const { meta, query, hash } = router.currentRoute.value;
      if (endedBy && meta.private) void router.replace({ query, hash, force: true });
    },
  );
  // #endregion
}
