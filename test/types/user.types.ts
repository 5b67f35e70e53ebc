// Compiled by types.test.ts, and never run.
import axios from 'axios';
import {
  createAuthClient,
  createAuthFetch,
  oauth2,
  type AuthClient,
  type AuthClientOptions,
  type AuthEvent,
} from 'axios-auth-client';
import { useAuth } from 'axios-auth-client/react';
import { useAuth as useAuthRef } from 'axios-auth-client/vue';
import { expectTypeOf } from 'vitest';

interface User {
  name: string;
}
type Claims = { sub: string };
const api = axios.create();

// The user flows to every reader of the state.
const auth = createAuthClient<Claims, User>(api, { readReply: (body) => ({ user: body.me }) });
expectTypeOf(auth.getState().user).toEqualTypeOf<User | undefined>();
expectTypeOf((await auth.restore()).user).toEqualTypeOf<User | undefined>();
expectTypeOf(useAuth(auth).user).toEqualTypeOf<User | undefined>();
expectTypeOf(useAuthRef(auth).value.user).toEqualTypeOf<User | undefined>();
// @ts-expect-error The ref is read-only.
useAuthRef(auth).value = auth.getState();
auth.subscribe(({ user }) => expectTypeOf(user).toEqualTypeOf<User | undefined>());

// It is inferred from readReply, and unknown without that.
const inferred = createAuthClient(api, { readReply: (body: { me: User }) => ({ user: body.me }) });
expectTypeOf(inferred.getState().user).toEqualTypeOf<User | undefined>();
expectTypeOf(createAuthClient(api, {}).getState().user).toBeUnknown();

// Code that knows nothing of the user still takes such a client, and makes one.
expectTypeOf(auth).toExtend<AuthClient<Claims>>();
createAuthFetch(auth);
declare const options: AuthClientOptions;
createAuthClient<Claims>(api, options);

expectTypeOf(auth.getState().sessionId).toEqualTypeOf<string | undefined>();
expectTypeOf(auth.peekAccessToken).toEqualTypeOf<() => string | undefined>();
expectTypeOf(auth.endSession).toEqualTypeOf<() => Promise<void>>();
oauth2({ tokenUrl: '/token', clientId: 'app', clientSecret: process.env.CLIENT_SECRET });

createAuthClient(api, { onEvent: console.debug });
declare const event: AuthEvent;
if (event.type === 'end') expectTypeOf(event.reason).toEqualTypeOf<'expired' | 'logout'>();
if (event.type === 'refresh-failure') expectTypeOf(event.message).toBeString();

// @ts-expect-error Not that user.
createAuthClient<Claims, User>(api, { readReply: () => ({ user: { name: 7 } }) });
// @ts-expect-error It must not be async.
createAuthClient(api, { readReply: async () => ({ accessToken: 'a' }) });
// @ts-expect-error Only some events have a reason.
void event.reason;
