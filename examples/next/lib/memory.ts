import Keyv from 'keyv';

// Next.js loads this module once for the pages, and again for the routes.
const shared = globalThis as { sessions?: Keyv<string> };
export const sessions = (shared.sessions ??= new Keyv<string>());
