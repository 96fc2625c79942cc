import { readFileSync } from 'node:fs';

/** A Rollup and Vite plugin: importing a `.wasm` file gives its bytes in base64. */
export function embedWasm() {
  return {
    name: 'embed-wasm',
    enforce: 'pre',
    load: (id) => (id.endsWith('.wasm') ? `export default '${readFileSync(id, 'base64')}';` : null),
  };
}
