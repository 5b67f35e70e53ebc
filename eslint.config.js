import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** Imports run one way: a folder may import only from the rows beneath its own. */
const LAYERS = [
  ['transport'],
  ['lifecycle'],
  ['renewal'],
  ['session'],
  ['peers'],
  ['endpoints'],
  ['record'],
  ['tokens'],
  ['stores'],
  ['platform'],
];

const ENTRIES = ['server', 'worker', 'dpop', 'react', 'msw'];

function forbidImports(files, ...patterns) {
  return { files, rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] } };
}

const layerRules = LAYERS.flatMap((row, depth) =>
  row.map((folder) => {
    const above = ['client', 'index', ...ENTRIES, ...LAYERS.slice(0, depth + 1).flat()];
    return forbidImports(
      [`src/${folder}/**`],
      {
        regex: `^\\.\\./(${above.join('|')})\\b`,
        message: 'Imports run one way: see CONTRIBUTING.md.',
      },
      { regex: '^\\.\\./settings', allowTypeImports: true, message: 'Settings are passed in.' },
    );
  }),
);

export default defineConfig(
  globalIgnores(['**/dist', 'coverage', 'reports', '.stryker-tmp']),
  globalIgnores(['**/.next', '**/next-env.d.ts', '**/.svelte-kit', 'examples/sveltekit/build']),
  js.configs.recommended,
  tseslint.configs.recommended,
  { ignores: ['src/**'], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  { files: ['test/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['src/**'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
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
  forbidImports(['src/server/**', 'src/dpop/**'], {
    regex: '^(\\.\\./)+(client|errors|settings|transport|lifecycle|renewal(?!/backoff)|session)\\b',
    allowTypeImports: true,
    message: 'Import the client and AuthError from ../index.js, or the build would copy them.',
  }),
  forbidImports(['src/react/**', 'src/msw/**'], {
    regex: '^\\.\\./(?!platform/)',
    allowTypeImports: true,
    message: 'The other entry points take only types from the main one.',
  }),
);
