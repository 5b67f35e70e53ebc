// An app's own way to keep its tokens: the access token in a cookie, and the other through JSON.
export const helpers = {
  read: () => ({
    accessToken: /\btoken=([^;]*)/.exec(document.cookie)?.[1],
    refreshToken: localStorage.getItem('refreshToken'),
  }),

  write(tokens) {
    document.cookie = `token=${tokens?.accessToken ?? ''}; path=/; max-age=${tokens ? 900 : 0}`;
    if (tokens) localStorage.setItem('refreshToken', JSON.stringify(tokens.refreshToken));
    else localStorage.removeItem('refreshToken');
  },
};
