// With typed.ts, this uses the types of every entry.
import axios from 'axios';
import { createAuthClient } from 'axios-auth-client';
import { createMockAuthServer } from 'axios-auth-client/msw';
import { useAuth } from 'axios-auth-client/react';
import { useAuth as useAuthInVue } from 'axios-auth-client/vue';

const auth = createAuthClient<{ role: string }>(axios.create(), { refresh: '/refresh' });

export const inReact: string | undefined = useAuth(auth).claims?.role;
export const inVue: string | undefined = useAuthInVue(auth).value.claims?.role;
export const token: string = createMockAuthServer({ refreshUrl: '/refresh' }).signIn().accessToken;

// @ts-expect-error A role is no number.
export const wrongInReact: number | undefined = useAuth(auth).claims?.role;
// @ts-expect-error The same.
export const wrongInVue: number | undefined = useAuthInVue(auth).value.claims?.role;
// @ts-expect-error The kit needs its URL.
createMockAuthServer({});
