import { InvalidArgumentError, Option } from 'commander';
import type { NodeInput, NodeOutput } from '../node.js';

/** The argument that stands for standard input or standard output. */
export const STANDARD_STREAM = '-';

export const STDIN = 0;
export const STDOUT = 1;
export const STDERR = 2;

const PROFILES = ['op1a', 'rdd9'];

/** The flags that say how a command prints. The library has no options for them. */
export interface PrintFlags {
  json?: boolean;
  quiet?: boolean;
}

/** The flags of a command that writes files. */
export interface OutputFlags extends PrintFlags {
  output: string;
}

export function kernelOption(): Option {
  return new Option('--kernel <kind>', 'which kernel does the per-byte work').choices(['auto', 'wasm', 'js']);
}

export function profileOption(): Option {
  return new Option('--profile <name>', 'the rules that the file must meet; rdd9 is XDCAM HD').choices(PROFILES);
}

export function parseWholeNumber(text: string): number {
  if (!/^(\d+|0x[\da-f]+)$/i.test(text.trim())) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

/** A flag that is given twice adds to its list. */
export function parseNumberList(text: string, earlier: number[] = []): number[] {
  return [...earlier, ...text.split(',').map(parseWholeNumber)];
}

export function parseSeconds(text: string): number {
  if (!/^\d+([.,]\d+)?s?$/.test(text)) throw new InvalidArgumentError('It must be a number of seconds.');
  return parseFloat(text.replace(',', '.'));
}

export function inputOf(argument: string): NodeInput {
  if (argument === STANDARD_STREAM) return { fd: STDIN };
  const isUrl = /^https?:\/\//i.test(argument) && URL.canParse(argument);
  return isUrl ? new URL(argument) : argument;
}

export function outputOf(argument: string): NodeOutput {
  return argument === STANDARD_STREAM ? { fd: STDOUT } : argument;
}

/** The same kind of error as the library gives for a wrong call, so that both get one exit status. */
export function invalidArgument(message: string): TypeError {
  return Object.assign(new TypeError(message), { code: 'invalid-argument' });
}
