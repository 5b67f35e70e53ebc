import node from '@astrojs/node';

export default {
  output: 'server',
  outDir: 'build',
  adapter: node({ mode: 'standalone' }),
  // Astro takes any other host for localhost, and then refuses its forms as cross-site.
  security: { allowedDomains: [{ hostname: '127.0.0.1' }] },
};
