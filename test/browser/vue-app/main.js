import { createPinia } from 'pinia';
import { createApp, h } from 'vue';
import { createRouter, createWebHistory, RouterView } from 'vue-router';
import Account from '../../../examples/recipes/frameworks/Account.vue';
import { defineSession, guardRoutes } from '../../../examples/recipes/frameworks/vue.ts';
import { api, auth, logIn } from '../../../examples/recipes/quick-start.ts';
import axios from 'axios';
import { createAuthClient } from 'axios-auth-client';

// A session in a cookie has a status of `loading` to wait out.
const own = window.HTTP_ONLY
  ? createAuthClient(axios.create({ baseURL: '/api' }), {
      httpOnly: 'refresh',
      refresh: '/auth/refresh',
    })
  : auth;
const useSession = defineSession(own);
const Notes = { render: () => h('h1', `Notes of ${useSession().state.claims?.sub}`) };
const routes = [
  { path: '/login', component: { render: () => h('h1', 'Login') } },
  { path: '/notes', component: Notes, meta: { private: true } },
];
const router = createRouter({ history: createWebHistory(), routes });
guardRoutes(router, own);
createApp({ render: () => [h(Account), h(RouterView)] })
  .use(createPinia())
  .use(router)
  .mount('#app');

window.app = { api, auth: own, logIn, router };
