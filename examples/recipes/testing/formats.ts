// Two values for the mock server's `format`.
import { HttpResponse } from 'msw';

// #region own-codes
export const ownCodes = {
  reply: (tokens: object) => ({ code: 0, data: tokens }),
  refuseAccess: () => HttpResponse.json({ code: 10001 }),
  refuseRefresh: () => HttpResponse.json({ code: 10002 }),
};
// #endregion

// #region in-header
export const inHeader = {
  reply: ({ accessToken }: { accessToken?: string }) =>
    new HttpResponse(null, { headers: { Authorization: `Bearer ${accessToken}` } }),
};
// #endregion
