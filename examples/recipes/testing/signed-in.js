import { test as base } from '@playwright/test';
import axios from 'axios';
import { createAuthClient, createMemoryStore } from 'axios-auth-client';

export const test = base.extend({
  async storageState({ baseURL }, use) {
    const api = axios.create({ baseURL });
    const login = await api.post('/api/auth/login', { username: 'demo', password: 'demo' });
    const store = createMemoryStore();
    await createAuthClient(api, { refresh: '/api/auth/refresh', store }).setSession(login);
    const localStorage = [{ name: 'auth.session', value: JSON.stringify(await store.get()) }];
    await use({ cookies: [], origins: [{ origin: new URL(baseURL).origin, localStorage }] });
  },
});
