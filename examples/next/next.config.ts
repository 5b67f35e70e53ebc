import type { NextConfig } from 'next';

// The repository around this app has a lockfile too, and Next.js would take that for the root.
export default { turbopack: { root: process.cwd() } } satisfies NextConfig;
