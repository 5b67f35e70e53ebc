'use client';

import axios from 'axios';
import * as main from 'axios-auth-client';
import * as dpop from 'axios-auth-client/dpop';
import { useAuth } from 'axios-auth-client/react';
import * as server from 'axios-auth-client/server';
import { useAuth as useAuthInVue } from 'axios-auth-client/vue';
import { createElement, useEffect, useState } from 'react';
import { probe } from './probe.js';

const auth = main.createAuthClient(axios.create(), {});
const inVue = useAuthInVue(auth);

export function Report() {
  const { status } = useAuth(auth);
  const [found, setFound] = useState();
  useEffect(() => {
    auth
      .setSession('token')
      .then(() => probe(axios, main, dpop, server))
      .then(setFound);
  }, []);
  const statuses = { react: status, vue: inVue.value.status };
  return found && createElement('output', null, JSON.stringify({ statuses, ...found }));
}
