import { defineConfig } from 'vitest/config';
import { embedWasm } from './scripts/bundling/embed-wasm.js';

const project = (name, testTimeout, more) => ({
  plugins: [embedWasm()],
  test: { name, include: [`test/${name}/**/*.test.js`], testTimeout, hookTimeout: testTimeout, ...more },
});

export default defineConfig({
  test: { projects: [project('unit', 60_000), project('interop', 600_000, { globalSetup: 'test/interop/setup.js' })] },
});
