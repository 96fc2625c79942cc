import { InvalidArgumentError, Option } from 'commander';
import type { NodeInput, NodeOutput } from '../node.js';

/** The options that every command that does a job has. */
export interface CommonFlags {
  kernel?: 'auto' | 'wasm' | 'js';
  json?: boolean;
  quiet?: boolean;
}

export function kernelOption(): Option {
  return new Option('--kernel <kind>', 'which kernel does the per-byte work').choices(['auto', 'wasm', 'js']);
}

export function wholeNumber(text: string): number {
  if (!/^(\d+|0x[\da-f]+)$/i.test(text.trim())) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

export function numberList(text: string, earlier: number[] = []): number[] {
  return [...earlier, ...text.split(',').map(wholeNumber)];
}

export function seconds(text: string): number {
  if (!/^\d+([.,]\d+)?s?$/.test(text)) throw new InvalidArgumentError('It must be a number of seconds.');
  return parseFloat(text.replace(',', '.'));
}

export function inputOf(argument: string): NodeInput {
  if (argument === '-') return { fd: 0 };
  return /^https?:\/\//i.test(argument) && URL.canParse(argument) ? new URL(argument) : argument;
}

export function outputOf(argument: string): NodeOutput {
  return argument === '-' ? { fd: 1 } : argument;
}

export function wrongCall(message: string): TypeError {
  return Object.assign(new TypeError(message), { code: 'invalid-argument' });
}

/** A signal that fires at the first SIGINT or SIGTERM. The second ends the process as usual. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  const interrupt = (name: NodeJS.Signals): void => {
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
    controller.abort(name);
  };
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  return controller.signal;
}
