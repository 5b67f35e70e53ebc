/** For `BILLING`, reads `BILLING_URL`, `BILLING_CLIENT_ID` and `BILLING_CLIENT_SECRET`. */
export function settingsFor(api: string) {
  return {
    baseURL: process.env[`${api}_URL`]!,
    tokenUrl: process.env.TOKEN_URL!,
    clientId: process.env[`${api}_CLIENT_ID`]!,
    clientSecret: process.env[`${api}_CLIENT_SECRET`]!,
  };
}
