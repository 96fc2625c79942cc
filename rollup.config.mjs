import { rmSync } from 'node:fs';
import commonjs from '@rollup/plugin-commonjs';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import terser from '@rollup/plugin-terser';
import typescript from '@rollup/plugin-typescript';
import { dts } from 'rollup-plugin-dts';
import { bundledLicences } from './scripts/bundled-licences.js';
import { embedWasm } from './scripts/embed-wasm.js';

rmSync('dist', { recursive: true, force: true });

const external = [/^node:/];
const entries = { index: 'src/index.ts', node: 'src/node.ts' };
const compile = (sourceMap = false) => [
  embedWasm(),
  typescript({ noEmitOnError: true, sourceMap, inlineSources: sourceMap }),
];
const minify = (options) => terser({ ecma: 2022, maxWorkers: 1, compress: { passes: 2 }, ...options });

export default [
  {
    input: entries,
    output: { dir: 'dist', chunkFileNames: 'library.js', minifyInternalExports: false, sourcemap: true },
    external,
    // The annotations let a user's bundler leave out what a program does not use.
    plugins: [...compile(true), minify({ format: { preserve_annotations: true } })],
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
    },
    external,
    plugins: [
      ...compile(),
      nodeResolve({ preferBuiltins: true }),
      commonjs(),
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
