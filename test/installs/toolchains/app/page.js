'use client';

import axios from 'axios';
import * as main from 'axios-auth-client';
import * as dpop from 'axios-auth-client/dpop';
import { useAuth } from 'axios-auth-client/react';
import * as server from 'axios-auth-client/server';
import { useAuth as useAuthInVue } from 'axios-auth-client/vue';
import { createElement, useEffect, useState } from 'react';
import { api, auth } from './auth.js';
import { probe } from './probe.js';

const inVue = useAuthInVue(auth);

export function Page() {
  const { status } = useAuth(auth);
  const [found, setFound] = useState();
  const [user, setUser] = useState();
  useEffect(() => void probe(axios, main, dpop, server).then(setFound), []);

  async function logIn() {
    const login = { username: 'demo', password: 'demo' };
    await auth.setSession(await api.post('/auth/login', login, { skipAuth: true }));
  }
  const load = async () => setUser((await api.get('/me')).data.user);
  const button = (id, onClick) => createElement('button', { id, onClick }, id);

  return (
    found &&
    createElement(
      'div',
      { 'data-react': status, 'data-vue': inVue.value.status, 'data-user': user },
      button('log-in', logIn),
      button('load', load),
      button('log-out', () => auth.logout()),
      createElement('output', null, JSON.stringify(found)),
    )
  );
}
