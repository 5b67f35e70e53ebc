import { createStorageStore } from 'axios-auth-client';

/** As much of `expo-secure-store` as the recipe uses. */
interface ExpoSecureStore {
  AFTER_FIRST_UNLOCK_THIS_DEVICE_ONLY: number;
  getItemAsync(key: string): Promise<string | null>;
  setItemAsync(key: string, value: string, options: { keychainAccessible: number }): Promise<void>;
  deleteItemAsync(key: string): Promise<void>;
}

export function createSecureStore(SecureStore: ExpoSecureStore) {
  // #region store
  const keychainAccessible = SecureStore.AFTER_FIRST_UNLOCK_THIS_DEVICE_ONLY;
  const store = createStorageStore({
    getItem: (key) => SecureStore.getItemAsync(key),
    setItem: (key, value) => SecureStore.setItemAsync(key, value, { keychainAccessible }),
    removeItem: (key) => SecureStore.deleteItemAsync(key),
  });
  // #endregion
  return store;
}
