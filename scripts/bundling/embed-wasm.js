import { readFileSync } from 'node:fs';

/** A Rollup and Vite plugin: importing a `.wasm` file gives its bytes in hex, which compresses better than base64. */
export function embedWasm() {
  return {
    name: 'embed-wasm',
    enforce: 'pre',
    load: (id) => (id.endsWith('.wasm') ? `export default '${readFileSync(id, 'hex')}';` : null),
  };
}
