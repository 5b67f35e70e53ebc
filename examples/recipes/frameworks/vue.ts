import type { AuthClient, AuthState } from 'axios-auth-client';
import { onMounted, onUnmounted, shallowRef } from 'vue';

const LOADING: AuthState = { status: 'loading', isRefreshing: false };

// In a server render, `initial` is the state of that request's client.
export function useAuth(auth: AuthClient, initial = LOADING) {
  const state = shallowRef(initial);
  let stop: (() => void) | undefined;
  onMounted(() => {
    stop = auth.subscribe((next) => {
      if (next.status !== 'loading' || initial.status === 'loading') state.value = next;
    });
    void auth.restore();
  });
  onUnmounted(() => stop?.());
  return state;
}
