declare module '*.wasm' {
  /** The module's bytes in hex, put there by scripts/bundling/embed-wasm.js. */
  const hex: string;
  export default hex;
}
