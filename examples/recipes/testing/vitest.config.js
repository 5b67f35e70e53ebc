export default {
  test: {
    globals: true,
    environment: 'jsdom', // or 'node'
    environmentOptions: { jsdom: { url: 'https://api.example.test' } },
  },
};
