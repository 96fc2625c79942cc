// The check of a command's inputs and output, before its job begins.
import { fstatSync, statSync } from 'node:fs';
import type { Command } from 'commander';
import { MxfError } from '../node.js';
import { invalidArgument, STANDARD_STREAM, STDOUT } from './arguments.js';
import { inputName, pathOf, schemeOf } from './locations.js';
import { unreadableInputs } from './protocol-advice.js';

const STANDARD_OUTPUT_PATH = /^\/(dev\/stdout|dev\/fd\/1|proc\/self\/fd\/1)$/;

/** Refuses the URLs that cannot be used, and rewrites the output to the plain form that the commands expect. */
export function checkLocations(command: Command): void {
  const unreadable = command.args.filter((input) => !isReadable(input));
  if (unreadable.length > 0) throw unreadableInputs(unreadable, command);
  const { output } = command.opts<{ output?: string }>();
  if (output !== undefined) command.setOptionValue('output', plainOutput(output));
}

function isReadable(input: string): boolean {
  const scheme = schemeOf(input);
  if (scheme !== 'http' && scheme !== 'https') return scheme === undefined || scheme === 'file';
  if (URL.canParse(input)) return true;
  throw invalidArgument('An input is not a valid URL. In a password, write / as %2F, ? as %3F and # as %23.');
}

function plainOutput(output: string): string {
  const path = pathOf(output);
  if (schemeOf(path) === undefined) return isStandardOutput(path) ? STANDARD_STREAM : path;
  const remedy = 'Write to a file, or give -o - and pipe the output to a program that sends it';
  throw new MxfError('write-failed', 'a URL cannot be written to', remedy, { file: inputName(output) });
}

/** The summary must not go where the file does, whatever name that place is given. */
function isStandardOutput(path: string): boolean {
  if (STANDARD_OUTPUT_PATH.test(path)) return true;
  try {
    const named = statSync(path);
    const standard = fstatSync(STDOUT);
    return (named.isFIFO() || named.isSocket()) && named.dev === standard.dev && named.ino === standard.ino;
  } catch {
    return false;
  }
}
