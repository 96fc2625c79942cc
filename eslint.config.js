import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** Imports point down this list, never up. Folders of one row know nothing of each other. */
const LAYERS = [
  ['cli'],
  ['jobs'],
  ['profiles'],
  ['formats', 'transforms'],
  ['codecs'],
  ['media'],
  ['kernel'],
  ['io'],
  ['core'],
];
const FORMATS = ['captions', 'isobmff', 'mpeg-systems', 'mxf', 'raw'];
const NODE_ONLY = ['src/node.ts', 'src/cli/**', 'src/io/node/**'];

function barImports(files, folders) {
  const pattern = { regex: `^(\\.\\./)+(${folders.join('|')})/`, message: 'See "Layers" in docs/architecture.md.' };
  return { files: [files], rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] } };
}

function layersBarredTo(layer) {
  // The command uses the public API alone.
  const depth = layer === 'cli' ? LAYERS.length : LAYERS.findIndex((row) => row.includes(layer));
  const upToOwnRow = LAYERS.slice(0, depth + 1).flat();
  return upToOwnRow.filter((other) => other !== layer);
}

const layerRules = LAYERS.flat().map((layer) => barImports(`src/${layer}/**`, layersBarredTo(layer)));
const formatRules = FORMATS.map((format) => {
  const otherFormats = FORMATS.filter((other) => other !== format);
  return barImports(`src/formats/${format}/**`, [...layersBarredTo('formats'), ...otherFormats]);
});
const muxAndDemuxRules = [
  barImports('src/formats/mxf/mux/**', [
    ...layersBarredTo('formats'),
    'isobmff',
    'mpeg-systems',
    'raw',
    'demux',
    'validate',
  ]),
  barImports('src/formats/mxf/demux/**', [
    ...layersBarredTo('formats'),
    'isobmff',
    'mpeg-systems',
    'raw',
    'mux',
    'validate',
  ]),
];

/** These keep each statement to one step. */
const READABILITY_RULES = {
  curly: ['error', 'multi-line'],
  'max-params': ['error', 4],
  'no-cond-assign': ['error', 'always'],
  'no-multi-assign': 'error',
  'no-nested-ternary': 'error',
  'no-return-assign': ['error', 'always'],
  'no-sequences': ['error', { allowInParentheses: false }],
  'no-void': ['error', { allowAsStatement: true }],
  'no-restricted-syntax': [
    'error',
    { selector: 'SpreadElement > ObjectExpression', message: 'List the properties.' },
    { selector: 'ObjectExpression > SpreadElement > LogicalExpression', message: 'Assign after an if.' },
    { selector: 'ForOfStatement > ConditionalExpression.right', message: 'Use an if.' },
    {
      selector: ':not(ExpressionStatement, ForStatement) > AssignmentExpression',
      message: 'Give the assignment a statement of its own.',
    },
    {
      selector:
        ':matches(VariableDeclarator[id.type=ArrayPattern], AssignmentExpression[left.type=ArrayPattern]) > CallExpression[callee.object.type=ArrayExpression]',
      message: 'Write a line for each value.',
    },
  ],
};

export default defineConfig(
  { ignores: ['build/', 'coverage/', 'dist/'] },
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
  { files: ['src/**/*.ts', 'assembly/**/*.ts'], rules: READABILITY_RULES },
  layerRules,
  formatRules,
  muxAndDemuxRules,
);
