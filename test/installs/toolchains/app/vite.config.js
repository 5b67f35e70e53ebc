// Each version keeps its own cache, and none takes another build's page for a source.
export default {
  cacheDir: `node_modules/.vite/${process.pid}`,
  optimizeDeps: { entries: ['index.html'] },
};
