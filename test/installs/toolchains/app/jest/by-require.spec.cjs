const job = require('./job.cjs');

test('the main and React entries work', async () => {
  const shown = await job({
    axios: require('axios'),
    main: require('axios-auth-client'),
    react: require('axios-auth-client/react'),
    React: require('react'),
    ReactDom: require('react-dom/client'),
  });
  expect(shown.join(' ')).toBe('anonymous authenticated private authenticated anonymous');
});
