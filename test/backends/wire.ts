// The words in which formats.ts describes requests and answers.

/** The tokens of the login, and those that the refresh reply holds. */
export const OLD = { access: 'access-1', refresh: 'refresh-1' };
export const NEW = { access: 'access-2', refresh: 'refresh-2' };

/** The clock stands still at this many epoch seconds. */
export const NOW = 1_800_000_000;

/** Stands for a message to people, which no recipe may match on. */
export const PROSE = 'Some words.';

export const FORM = 'application/x-www-form-urlencoded';

export const bearer = (token) => ({ authorization: `Bearer ${token}` });

export const postForm = (url, body, headers = {}) => ({
  line: `POST ${url}`,
  type: FORM,
  body,
  headers,
});

export const postJson = (url, body, headers = {}) => ({
  line: `POST ${url}`,
  type: 'application/json',
  body,
  headers,
});

export const noBody = (line, headers = {}) => ({ line, headers });

export const answer = (status, body?, headers = {}) => ({ status, body, headers });

export const challenge = (text, body?) => answer(401, body, { 'www-authenticate': text });
