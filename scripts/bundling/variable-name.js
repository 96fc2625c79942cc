/**
 * Terser's `nth_identifier`. Names from a few common letters take fewer bits in a gzipped bundle than its own do. It is
 * sent to a worker as text, so it uses nothing outside itself.
 */
export function variableName(index) {
  const letters = 'teisnroahcldufpmgwbkvyjqxzSACEIOPTBDMRFLNUHGVWKYJQXZ';
  const pair = index - 26;
  return pair < 0 ? letters[index] : (letters[Math.floor(pair / 24)] ?? `$${pair}`) + letters[pair % 24];
}
