import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** Imports point down this list, never up. */
const LAYERS = [
  'cli',
  'jobs',
  'validator',
  'writer',
  'reader',
  'mapping',
  'mxf',
  'mpeg',
  'pcm',
  'kernel',
  'io',
  'core',
];

/** Lower layers that a layer must not know either. */
const UNKNOWN_TO = { cli: LAYERS.slice(1), writer: ['reader', 'mpeg', 'pcm'], mxf: ['mpeg', 'pcm'] };

const NODE_ONLY = ['src/node.ts', 'src/cli/**', 'src/io/node/**'];

const layerRules = LAYERS.map((layer, depth) => {
  const barred = [...LAYERS.slice(0, depth), ...(UNKNOWN_TO[layer] ?? [])];
  const pattern = { regex: `^(\\.\\./)+(${barred.join('|')})/`, message: 'See "Layers" in docs/architecture.md.' };
  return { files: [`src/${layer}/**`], rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] } };
});

export default defineConfig(
  { ignores: ['build/', 'dist/'] },
  js.configs.recommended,
  { files: ['**/*.{js,mjs,cjs}'], languageOptions: { globals: globals.node } },
  { files: ['examples/web/site/**'], languageOptions: { globals: globals.browser } },
  {
    files: ['assembly/**/*.ts'],
    extends: [typescript.configs.recommended],
    // AssemblyScript has 64-bit integer literals.
    rules: { 'no-loss-of-precision': 'off' },
  },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  {
    files: ['src/**/*.ts'],
    ignores: NODE_ONLY,
    rules: {
      'no-console': 'error',
      'no-restricted-globals': ['error', 'process', 'Buffer'],
      '@typescript-eslint/no-restricted-imports': ['error', { patterns: ['node:*', '**/node/*'] }],
    },
  },
  layerRules,
);
