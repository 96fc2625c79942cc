declare module '*.wasm' {
  /** The module's bytes in base64, put there by scripts/bundling/embed-wasm.js. */
  const base64: string;
  export default base64;
}
