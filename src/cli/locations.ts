// Inputs and outputs that are named by URL.
import { fileURLToPath } from 'node:url';
import { invalidArgument } from './arguments.js';

/** A scheme of one letter would be a Windows drive. */
const URL_SCHEME = /^([a-z][a-z\d+.-]+):\/\//i;

/** An input as it is printed. The password and the query of a URL may be secrets. */
export function inputName(argument: string): string {
  return schemeOf(argument) === undefined ? argument : argument.replace(/\/\/[^/]*@/, '//').replace(/[?#][^]*/, '');
}

export function pathOf(argument: string): string {
  if (schemeOf(argument) !== 'file') return argument;
  try {
    return fileURLToPath(argument);
  } catch {
    throw invalidArgument(`"${argument}" names no local file. Write file:///folder/name, or a path.`);
  }
}

export function schemeOf(argument: string): string | undefined {
  return URL_SCHEME.exec(argument)?.[1].toLowerCase();
}
