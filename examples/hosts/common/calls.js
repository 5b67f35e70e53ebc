/* What the apps ask of the example API, each with the client of one request. */

export async function logIn(auth, form) {
  const credentials = { username: form.get('username'), password: form.get('password') };
  await auth.setSession(await auth.axios.post('/auth/login', credentials, { skipAuth: true }));
}

export async function greet(auth) {
  if (auth.getState().status === 'anonymous') return 'Hello, visitor';
  return `Hello, ${(await auth.axios.get('/me')).data.user}`;
}

export function readNote(auth) {
  return auth.axios.get('/notes/1').then(
    ({ data }) => `Note ${data.id} of ${data.user}`,
    () => 'No note',
  );
}

/** The slow part of a streamed page: it needs the token only after another call has ended. */
export async function readNoteLate(auth) {
  await auth.axios.get('/public', { skipAuth: true });
  return readNote(auth);
}
