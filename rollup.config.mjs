import { rmSync } from 'node:fs';
import commonjs from '@rollup/plugin-commonjs';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import typescript from '@rollup/plugin-typescript';
import { dts } from 'rollup-plugin-dts';
import { bundledLicences } from './scripts/bundled-licences.js';
import { embedWasm } from './scripts/embed-wasm.js';

rmSync('dist', { recursive: true, force: true });

const external = [/^node:/];
const entries = { index: 'src/index.ts', node: 'src/node.ts' };
const compile = () => [embedWasm(), typescript({ noEmitOnError: true, removeComments: true })];

export default [
  {
    input: entries,
    output: { dir: 'dist', chunkFileNames: 'library.js', minifyInternalExports: false },
    external,
    plugins: compile(),
  },
  { input: entries, output: { dir: 'dist', chunkFileNames: 'library.d.ts' }, external, plugins: [dts()] },
  {
    // One CommonJS file, because Node starts it sooner than a graph of ES modules.
    input: { cli: 'src/cli/main.ts' },
    output: {
      dir: 'dist',
      format: 'cjs',
      entryFileNames: '[name].cjs',
      chunkFileNames: 'cli-[name].cjs',
      dynamicImportInCjs: false,
      banner: (chunk) => (chunk.isEntry ? '#!/usr/bin/env node' : ''),
    },
    external,
    plugins: [...compile(), nodeResolve({ preferBuiltins: true }), commonjs(), bundledLicences('cli-licences.txt')],
  },
  // For the benchmark, which times the kernels' routines one by one.
  { input: 'src/kernel/load.ts', output: { file: 'build/kernels.js' }, plugins: compile() },
];
