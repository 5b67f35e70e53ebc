import type { AuthClient } from 'axios-auth-client';
import { onMounted, onUnmounted, shallowRef } from 'vue';

// #region composable
export function useAuth(auth: AuthClient) {
  const state = shallowRef(auth.getState());
  let stop: (() => void) | undefined;
  onMounted(() => {
    stop = auth.subscribe((next) => (state.value = next));
    void auth.restore();
  });
  onUnmounted(() => stop?.());
  return state;
}
// #endregion
