import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import { noImportCycles } from './scripts/no-import-cycles.mjs';

/** Imports run one way: a folder may import only from the rows beneath its own. */
const LAYERS = [
  ['mirror'],
  ['copies'],
  ['transport'],
  ['login', 'http-only'],
  ['renewal'],
  ['session'],
  ['peers'],
  ['endpoints'],
  ['record'],
  ['tokens'],
  ['stores'],
  ['platform'],
];

const ENTRIES = ['audience', 'service', 'server', 'worker', 'dpop', 'react', 'vue', 'ui', 'msw'];

function forbidImports(files, ...patterns) {
  return { files, rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] } };
}

const layerRules = LAYERS.flatMap((row, depth) =>
  row.map((folder) => {
    const above = [
      'client',
      'index',
      'settings',
      'internals',
      ...ENTRIES,
      ...LAYERS.slice(0, depth + 1).flat(),
    ];
    return forbidImports([`src/${folder}/**`], {
      regex: `^\\.\\./(${above.join('|')})\\b`,
      message: 'Imports run one way: see CONTRIBUTING.md.',
    });
  }),
);

export default defineConfig(
  globalIgnores(['**/dist', 'worker.js', 'coverage', 'reports', '.stryker-tmp']),
  // tsup writes this for a moment, while the other checks run beside it.
  globalIgnores(['*.bundled_*']),
  globalIgnores(['**/.next', '**/next-env.d.ts', '**/.svelte-kit', 'examples/hosts/*/build']),
  globalIgnores(['**/.astro', '**/.nuxt', '**/.output', '**/.react-router']),
  js.configs.recommended,
  tseslint.configs.recommended,
  { ignores: ['src/**'], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  { files: ['test/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
  // Nuxt imports its own functions, and those in server/utils, by itself.
  { files: ['examples/hosts/nuxt/**'], rules: { 'no-undef': 'off' } },
  { files: ['test/installs/toolchains/app/jest/**'], languageOptions: { globals: globals.jest } },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['src/**'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { own: { rules: { 'no-import-cycles': noImportCycles } } },
    rules: {
      'own/no-import-cycles': 'error',
      // The production build drops each statement that is labelled `DEV`.
      'no-unused-labels': 'off',
      curly: ['error', 'multi-line'],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    files: ['src/transport/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector: 'AssignmentExpression[left.type="MemberExpression"] > :function',
          message:
            "V8 takes a function that is written straight to a property for long-lived, and keeps each request's garbage with it. Return it from a named function.",
        },
      ],
    },
  },
  layerRules,
  forbidImports(['src/server/**'], {
    regex:
      '^(\\.\\./)+(client|errors|settings|transport|login|http-only|renewal(?!/backoff)|session)\\b',
    allowTypeImports: true,
    message: 'Import the client and AuthError from ../index.js, or the build would copy them.',
  }),
  forbidImports(['src/dpop/**'], {
    regex: '^\\.\\./(?!(platform|tokens)/)',
    allowTypeImports: true,
    message: 'This entry point takes only types from the client, so it suits either build of that.',
  }),
  forbidImports(['src/{react,vue,ui,msw}/**'], {
    regex: '^\\.\\./(?!(platform|ui)/)',
    allowTypeImports: true,
    message: 'The other entry points take only types from the main one.',
  }),
);
