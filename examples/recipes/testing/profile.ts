import { api, auth } from './auth';

export async function loadProfile() {
  return auth.getState().status === 'authenticated' ? (await api.get('/me')).data : undefined;
}
