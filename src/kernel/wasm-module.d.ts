declare module '*.wasm' {
  /** The module's bytes in hex, put there by scripts/build/embed-wasm.js. */
  const hex: string;
  export default hex;
}
