// tsup's builds run side by side, so none of them may empty the folder.
import { rmSync } from 'node:fs';

rmSync('dist', { recursive: true, force: true });
