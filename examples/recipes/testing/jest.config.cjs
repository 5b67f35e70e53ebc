// These dependencies of msw are ES modules only, so Babel has to convert them.
const esm = ['@open-draft/deferred-promise', 'headers-polyfill', 'rettime', 'until-async'];

module.exports = {
  testEnvironment: 'jest-fixed-jsdom',
  transform: { '\\.m?[jt]sx?$': 'babel-jest' },
  transformIgnorePatterns: [`/node_modules/(?!.*(${esm.join('|')})/)`],
};
