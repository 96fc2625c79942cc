import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { embedWasm } from './scripts/bundling/embed-wasm.js';

const sourceOf = (name) => fileURLToPath(new URL(`src/${name}.ts`, import.meta.url));

/** Tests import the package by its name and get the source. Only the command and package tests run `dist`. */
const alias = [
  { find: /^mxfkit$/, replacement: sourceOf('index') },
  { find: /^mxfkit\/node$/, replacement: sourceOf('node') },
];

function project(name, testTimeout, more) {
  return {
    plugins: [embedWasm()],
    resolve: { alias },
    test: { name, include: [`test/${name}/**/*.test.js`], testTimeout, hookTimeout: testTimeout, ...more },
  };
}

export default defineConfig({
  test: {
    // By default one core is left idle, which doubles the time on a machine with two.
    maxWorkers: availableParallelism(),
    projects: [project('unit', 180_000), project('interop', 600_000, { globalSetup: 'test/interop/setup.js' })],
    coverage: {
      include: ['src/**/*.ts'],
      // The command is tested as a built program in a process of its own, which coverage does not see.
      exclude: ['src/cli/**'],
      reporter: ['text-summary', 'html'],
    },
  },
});
