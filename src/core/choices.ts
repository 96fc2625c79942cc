import { invalidArgument } from './errors.js';

/** Other names for a choice, in the form that `comparable` gives. */
const ALIASES = new Map([
  ['xdcam', 'rdd9'],
  ['xdcamhd', 'rdd9'],
  ['xdcamhd422', 'rdd9'],
  ['hdf', 'ardzdfhdf'],
  ['xxhash', 'xxh64'],
  ['xxhash64', 'xxh64'],
  ['webassembly', 'wasm'],
  ['javascript', 'js'],
]);

/** The choice that a value names, whatever its case and its hyphens: `RDD 9` is `rdd9`, and `closedGOP` `closed-gop`. */
export function parseChoice<Choice extends string>(
  option: string,
  value: string | undefined,
  choices: readonly Choice[],
): Choice | undefined {
  if (value === undefined) return undefined;
  const text = String(value);
  const name = ALIASES.get(comparable(text)) ?? comparable(text);
  const choice = choices.find((candidate) => comparable(candidate) === name);
  if (choice !== undefined) return choice;
  throw invalidArgument(`The ${option} is one of ${choices.join(', ')}, not "${text}".`);
}

function comparable(text: string): string {
  return text.toLowerCase().replace(/[\s_-]/g, '');
}
