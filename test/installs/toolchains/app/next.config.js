// By default, Next.js writes an AGENTS.md here, and each build asks the internet for advisories.
export default { agentRules: false, experimental: { agentUpgrade: false } };
