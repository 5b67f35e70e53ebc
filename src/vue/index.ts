import {
  computed,
  getCurrentInstance,
  getCurrentScope,
  onMounted,
  onScopeDispose,
  shallowRef,
  toValue,
  watch,
  type MaybeRefOrGetter,
  type ShallowRef,
} from 'vue';
import { inBrowser } from '../platform/browser.js';
import { checkOptions } from '../platform/checks.js';
import type { AuthClient, AuthState } from '../types.js';
import { follow, mergeStates, STATE, stateToShow, UNKNOWN } from '../ui/server-state.js';

type State = AuthState<unknown>;

/** True until a component that the server has drawn is mounted. Only then has it an element in `setup`. */
function useHydrating(): ShallowRef<boolean> {
  const isHydrating = shallowRef(!!getCurrentInstance()?.vnode.el);
  if (isHydrating.value) onMounted(() => (isHydrating.value = false));
  return isHydrating;
}

function useClientState(
  auth: AuthClient<unknown>,
  getInitial: () => State | undefined,
): () => State {
  const state = shallowRef<State>(UNKNOWN);

  function update(): void {
    const initial = getInitial();
    state.value = initial
      ? mergeStates(auth, stateToShow(auth, initial), initial)
      : auth.getState();
  }

  function onInitial(initial: State | undefined): void {
    if (initial) follow(auth, initial);
    void auth.restore();
    update();
  }

  watch(getInitial, onInitial, { immediate: true, flush: 'sync' });
  const stop = auth.subscribe(update);
  if (getCurrentScope()) onScopeDispose(stop);
  return () => state.value;
}

/**
 * Gives the client's state as a read-only ref, and calls `restore()`. It subscribes at once and
 * stops with its effect scope, so it works in a component, a Pinia store and a router's module.
 * On a server, and while hydrating, the status is `loading` unless `initial` is given.
 *
 * @example
 * const state = useAuth(auth);
 * const name = computed(() => state.value.user?.name);
 */
export function useAuth<Claims, User = unknown>(
  auth: AuthClient<Claims, User>,
  options: {
    /**
     * The server's `getState()`, or a ref or getter of it. It is shown until the client has caught
     * up, and the client follows a login or logout that it tells of.
     *
     * @example
     * const state = useAuth(auth, { initial: useState('auth') });
     */
    initial?: MaybeRefOrGetter<AuthState<Claims, User> | undefined>;
  } = {},
): Readonly<ShallowRef<AuthState<Claims, User>>> {
  const isState = (value: unknown): boolean => toValue(value) == null || STATE[0](toValue(value));
  checkOptions(options, { initial: [isState, STATE[1]] });
  const getInitial = (): State | undefined => toValue(options.initial);
  const getState = inBrowser() ? useClientState(auth, getInitial) : undefined;
  const isHydrating = useHydrating();
  // Pinia takes a computed ref for a getter, and so never writes a server's copy over it.
  return computed(() => {
    const state = getState && !isHydrating.value ? getState() : (getInitial() ?? UNKNOWN);
    return state as AuthState<Claims, User>;
  });
}
