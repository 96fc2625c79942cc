import { toSource, type Input } from '../io/inputs.js';
import { toTarget, type Output } from '../io/outputs.js';
import { checkOptions, type WrapOptions } from './wrap/options.js';
import type { WrapResult } from './wrap/recorder.js';
import { wrapSources } from './wrap/wrap.js';

/** Puts MPEG streams, WAV files, a multiplex or the tracks of another MXF file into one MXF file. */
export async function wrap(
  inputs: Input | readonly Input[],
  output: Output,
  options: WrapOptions = {},
): Promise<WrapResult> {
  const settings = checkOptions(options);
  return wrapSources(listOf(inputs).map(toSource), toTarget(output), settings);
}

export function listOf<T>(oneOrMore: T | readonly T[]): readonly T[] {
  return Array.isArray(oneOrMore) ? (oneOrMore as T[]) : [oneOrMore as T];
}
