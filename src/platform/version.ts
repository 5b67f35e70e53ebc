import { version } from '../../package.json';
import { check } from './checks.js';

export { version };

/** An app may have two versions installed. Each side names its own, and released ones name none. */
export function checkVersion(name: string, other?: unknown): void {
  check(name, other, [(it) => it === version, 'from the same version of this package']);
}
