import { parseChoice } from '../core/choices.js';
import { invalidArgument } from '../core/errors.js';
import { parsePosition, type Position } from '../core/position.js';
import { isCount } from '../core/rational.js';
import type { KernelChoice } from '../kernel/kernel.js';
import type { TrimRequest } from '../transforms/edit/trim-request.js';
import { LANGUAGE_TAG } from './wrap/label-options.js';

// The checks of options that several jobs take.

/** A property's 16-bit length, in UTF-16 code units. */
const MAX_NAME_LENGTH = 0x7fff;

interface RangeOptions {
  start?: Position;
  end?: Position;
  duration?: Position;
}

export function parseIfGiven<Value, Parsed>(
  value: Value | undefined,
  parse: (value: Value) => Parsed,
): Parsed | undefined {
  return value === undefined ? undefined : parse(value);
}

export function parseKernelChoice(kernel: string | undefined): KernelChoice | undefined {
  return parseChoice('kernel', kernel, ['auto', 'wasm', 'js']);
}

export function refuseEndWithDuration({ end, duration }: RangeOptions): void {
  if (end !== undefined && duration !== undefined) throw invalidArgument('Give `end` or `duration`, not both.');
}

export function parseRangeOptions({ start, end, duration }: RangeOptions): Pick<TrimRequest, keyof RangeOptions> {
  return {
    start: parseIfGiven(start, parsePosition),
    end: parseIfGiven(end, parsePosition),
    duration: parseIfGiven(duration, parsePosition),
  };
}

/** `switches` holds the options that are true or false, by name. */
export function checkSwitches(switches: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(switches)) {
    if (value !== undefined && typeof value !== 'boolean') throw invalidArgument(`\`${name}\` is true or false.`);
  }
}

export function checkProgramNumber(program: number | undefined): void {
  if (program !== undefined && !isCount(program, 0)) throw invalidArgument('The programme is a whole number.');
}

export function checkNumberList(name: 'streams' | 'tracks', list: readonly number[] | undefined): void {
  if (list === undefined) return;
  const isValid = Array.isArray(list) && list.length > 0 && list.every((number) => isCount(number, 0));
  if (!isValid) throw invalidArgument(`The ${name} are a list of whole numbers.`);
}

export function checkNames(name: string | undefined, language?: string): void {
  const isValidName = typeof name === 'string' && name.length <= MAX_NAME_LENGTH && !name.includes('\0');
  if (name !== undefined && !isValidName) {
    throw invalidArgument(`The name is text of up to ${MAX_NAME_LENGTH} characters.`);
  }
  if (language !== undefined && !LANGUAGE_TAG.test(language)) {
    throw invalidArgument('The language is a code such as en, deu or pt-BR.');
  }
}
