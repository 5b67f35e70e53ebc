import type { NextConfig } from 'next';

export default {
  // The repository around this app has a lockfile too, and Next.js would take that for the root.
  turbopack: { root: process.cwd() },
  // By default, Next.js writes an AGENTS.md here, and each build asks the internet for advisories.
  agentRules: false,
  experimental: { agentUpgrade: false },
} satisfies NextConfig;
