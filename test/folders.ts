/** The tests that need more than Node. `npm test` leaves them to `npm run test:integration`. */
export const INTEGRATION = 'test/{browser,redis,servers,installs}/**/*.test.{ts,tsx}';
