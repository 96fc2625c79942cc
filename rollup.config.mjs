import { rmSync } from 'node:fs';
import commonjs from '@rollup/plugin-commonjs';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import terser from '@rollup/plugin-terser';
import typescript from '@rollup/plugin-typescript';
import { dts } from 'rollup-plugin-dts';
import { bundledLicences } from './scripts/bundling/bundled-licences.js';
import { groupModules } from './scripts/bundling/group-modules.js';
import { variableName } from './scripts/bundling/variable-name.js';
import { shortenNames } from './scripts/bundling/shorten-names.js';
import { embedWasm } from './scripts/bundling/embed-wasm.js';

rmSync('dist', { recursive: true, force: true });

const external = [/^node:/];
const entries = { index: 'src/index.ts', node: 'src/node.ts' };
const compile = (options) => [embedWasm(), typescript({ noEmitOnError: true, ...options })];
const shortened = { transformers: { after: [{ type: 'program', factory: shortenNames }] } };
const minify = (options) =>
  terser({
    ecma: 2022,
    maxWorkers: 1,
    compress: {
      passes: 3,
      inline: 1,
      loops: false,
      pure_getters: true,
      unsafe_arrows: true,
      keep_fargs: false,
      lhs_constants: false,
    },
    ...options,
  });

/** src/cli/start.ts runs the command's main file as it is. Wrapping it there would copy it. */
const asFunction = {
  name: 'as-function',
  generateBundle(_, { 'cli-main.cjs': main }) {
    main.code = `(function (require, exports) {${main.code}})`;
  },
};

export default [
  {
    input: entries,
    output: { dir: 'dist', chunkFileNames: 'library.js', sourcemap: true },
    external,
    // The annotations let a user's bundler leave out what a program does not use.
    plugins: [
      ...compile({ ...shortened, sourceMap: true, inlineSources: true }),
      groupModules(entries.index),
      minify({ mangle: { nth_identifier: { get: variableName } }, format: { preserve_annotations: true } }),
    ],
  },
  { input: entries, output: { dir: 'dist', chunkFileNames: 'library.d.ts' }, external, plugins: [dts()] },
  {
    // One CommonJS file, because Node starts it sooner than a graph of ES modules.
    input: { 'cli-main': 'src/cli/main.ts' },
    output: {
      dir: 'dist',
      format: 'cjs',
      entryFileNames: '[name].cjs',
      chunkFileNames: 'cli-[name].cjs',
      dynamicImportInCjs: false,
      plugins: [asFunction],
    },
    external,
    plugins: [
      ...compile(shortened),
      nodeResolve({ preferBuiltins: true }),
      // Otherwise the progress bar's chunk would load the main file for a helper, and so run the command again.
      commonjs({ defaultIsModuleExports: true }),
      bundledLicences('cli-licences.txt'),
      minify({ toplevel: true, compress: false, format: { ascii_only: true, comments: false } }),
    ],
  },
  {
    input: 'src/cli/start.ts',
    output: { file: 'dist/cli.cjs', format: 'cjs', banner: '#!/usr/bin/env node' },
    external,
    plugins: compile(),
  },
  // For the benchmark, which times the kernels' routines one by one.
  { input: 'src/kernel/load.ts', output: { file: 'build/kernels.js' }, plugins: compile() },
];
