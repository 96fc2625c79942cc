// The library's messages name options and functions, in backticks. A user of the command needs flags and commands.
import type { Command, Option } from 'commander';
import type { Diagnostic } from '../node.js';

/** The command that does the work of each library function. */
const COMMANDS = new Map([
  ['wrap()', 'mxfkit wrap'],
  ['unwrap()', 'mxfkit unwrap'],
  ['remux()', 'mxfkit remux'],
  ['edit()', 'mxfkit edit'],
  ['probe()', 'mxfkit info'],
  ['validate()', 'mxfkit validate'],
  ['repair()', 'mxfkit repair'],
]);

/** Commander's name for each option whose flag, in some command, is not simply the library's name with hyphens. */
const ATTRIBUTE_NAMES = new Map([
  ['tracks', 'track'],
  ['streams', 'track'],
]);

const IN_BACKTICKS = /`[^`]+`/;
/** Messages put double quotes around text that comes from the user or from a file, such as a locator. */
const IN_QUOTES = /"[^"]*"/;
const NAME_AND_VALUE = /^(?<name>\w+)(?:: (?<value>.+))?$/;
/** The comma in `channels: 2, bitDepth: 24`, and not the one in `streams: [256, 257]`. */
const BETWEEN_OPTIONS = /, (?=\w+: )/;

/** Rewrites a message for the command that is running. `file` is the file that the message is about. */
export function translateMessage(message: string, command: Command, file?: string): string {
  // File names come first in the pattern, so that backticks inside one are passed over with the rest of it.
  const fileNames = ambiguousNames(command, file);
  const alternatives = [...fileNames.map(escapeRegExp), IN_QUOTES.source, IN_BACKTICKS.source];
  return message.replace(new RegExp(alternatives.join('|'), 'g'), (match) => {
    const isVerbatim = fileNames.includes(match) || match.startsWith('"');
    if (isVerbatim) return match;
    const code = match.slice(1, -1);
    return COMMANDS.get(code) ?? translateOptions(code, command) ?? translateForWrap(code, command) ?? match;
  });
}

/** A copy of a job's result, with the messages of its diagnostics translated. */
export function translateResult<T extends { diagnostics: Diagnostic[] }>(result: T, command: Command): T {
  const diagnostics = result.diagnostics.map((diagnostic) => {
    const message = translateMessage(diagnostic.message, command, diagnostic.file);
    return { ...diagnostic, message };
  });
  return { ...result, diagnostics };
}

/** The file names that hold a backtick or a quote. The longest is first, since one may begin with another. */
function ambiguousNames(command: Command, file = ''): string[] {
  const { output = '' } = command.opts<{ output?: string }>();
  const names = [file, output, ...command.args].filter((name) => /[`"]/.test(name));
  return names.sort((a, b) => b.length - a.length);
}

function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/** Undefined unless the command has a flag for every option named. */
function translateOptions(code: string, command: Command): string | undefined {
  const flags = code.split(BETWEEN_OPTIONS).map((option) => translateOption(option, command));
  return flags.includes(undefined) ? undefined : flags.join(' ');
}

/** The other commands read their input as `wrap` does, so their advice may name an option that only `wrap` has. */
function translateForWrap(code: string, command: Command): string | undefined {
  const wrapCommand = command.parent?.commands.find((sibling) => sibling.name() === 'wrap');
  const flags = wrapCommand && translateOptions(code, wrapCommand);
  return flags && `mxfkit wrap ${flags}`;
}

function translateOption(code: string, command: Command): string | undefined {
  const parts: { name?: string; value?: string } = NAME_AND_VALUE.exec(code)?.groups ?? {};
  if (parts.name === undefined) return undefined;
  const option = findOption(parts.name, command);
  if (!option) return undefined;
  if (parts.value === undefined) return option.long;
  // A switch can say only one thing.
  if (option.negate) return parts.value === 'false' ? option.long : undefined;
  if (option.isBoolean()) return parts.value === 'true' ? option.long : undefined;
  return `${option.long} ${asArgument(parts.value)}`;
}

function findOption(name: string, command: Command): Option | undefined {
  const attributeNames = [name, ATTRIBUTE_NAMES.get(name)];
  return command.options.find((option) => attributeNames.includes(option.attributeName()));
}

/** A JavaScript value as it is typed after a flag: `'clip'` is clip, and `[256, 257]` is 256,257. */
function asArgument(value: string): string {
  if (value.startsWith('[')) return value.replace(/[[\] ]/g, '');
  const text = value.replace(/^'(.*)'$/, '$1');
  // The semicolon of a drop frame timecode would end a shell's command.
  return text.includes(';') ? `"${text}"` : text;
}
