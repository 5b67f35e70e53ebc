import { configureStore, createSlice, type PayloadAction } from '@reduxjs/toolkit';
import type { AuthClient } from 'axios-auth-client';

export function createStore<Claims, User>(auth: AuthClient<Claims, User>) {
  // #region store
  const toPlain = ({ error, ...state } = auth.getState()) => ({ ...state, errorCode: error?.code });
  const session = createSlice({
    name: 'session',
    initialState: toPlain(),
    reducers: { changed: (_, action: PayloadAction<ReturnType<typeof toPlain>>) => action.payload },
  });

  const store = configureStore({ reducer: { session: session.reducer } });
  auth.subscribe((state) => store.dispatch(session.actions.changed(toPlain(state))));
  void auth.restore();
  // #endregion
  return store;
}
