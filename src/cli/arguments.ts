import { InvalidArgumentError, Option } from 'commander';
import type { NodeInput, NodeOutput } from '../node.js';

/** The argument that stands for standard input or standard output. */
export const STANDARD_STREAM = '-';

export const STDIN = 0;
export const STDOUT = 1;
export const STDERR = 2;

const CHECKSUMS = ['md5', 'sha1', 'sha256', 'xxh64'];
const PROFILES = ['op1a', 'rdd9', 'as10', 'ard-zdf-hdf', 'as11-dpp', 'd10'];

/** `-o=NAME`, alone or after other short flags. The group is the equals sign and the name. */
const SHORT_OUTPUT_FLAG = /^-[a-z]*o(=.+)$/s;

export const POSITION_HELP = 'A position is a frame number from 0, a timecode, or a time as in 12.5s or 00:01:30.';

/** The flags that say how a command prints. The library has no options for them. */
export interface PrintFlags {
  json?: boolean;
  quiet?: boolean;
}

/** The flags of a command that writes files. */
export interface OutputFlags extends PrintFlags {
  output: string;
}

/** The help lists the choices. The value is left to the library, which takes other spellings too. */
export function choiceOption(flags: string, description: string, choices: string[]): Option {
  return new Option(flags, description).choices(choices).argParser((text) => text);
}

export function outputOption(kind: 'file' | 'folder', description: string): Option {
  return new Option(`-o, --output <${kind}>`, description).makeOptionMandatory().argParser(withoutEqualsSign);
}

/** Commander takes `-o=x.mxf` to name "=x.mxf". Only a name that is a word of its own may begin so. */
function withoutEqualsSign(name: string): string {
  const isJoinedToFlag = process.argv.some((word) => SHORT_OUTPUT_FLAG.exec(word)?.[1] === name);
  return isJoinedToFlag ? name.slice(1) : name;
}

export function kernelOption(): Option {
  return choiceOption('--kernel <kind>', 'which kernel does the per-byte work', ['auto', 'wasm', 'js']);
}

export function checksumOption(): Option {
  return choiceOption('--checksum <algorithm>', "give a checksum of each track's essence", CHECKSUMS);
}

export function metadataOption(): Option {
  return new Option('--metadata <file>', "JSON of AS-10's or AS-11's descriptive metadata and parts");
}

/** The file that `--metadata` names, which may be standard input. */
export function metadataOf({ metadata }: { metadata?: unknown }): NodeInput | undefined {
  return typeof metadata === 'string' ? inputOf(metadata) : undefined;
}

export function profileOption(): Option {
  return choiceOption('--profile <name>', 'the rules that the file must meet; rdd9 is XDCAM HD', PROFILES);
}

export function parseWholeNumber(text: string): number {
  if (!/^(\d+|0x[\da-f]+)$/i.test(text.trim())) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

/** A flag that is given twice adds to its list. */
export function parseNumberList(text: string, earlier: number[] = []): number[] {
  return [...earlier, ...text.split(',').map(parseWholeNumber)];
}

/** A flag that is given twice adds to its list. The library parses the text. */
export function appendToList(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function parseSeconds(text: string): number {
  if (!/^\d+([.,]\d+)?s?$/.test(text)) throw new InvalidArgumentError('It must be a number of seconds.');
  return parseFloat(text.replace(',', '.'));
}

export function refuseRepeatedStandardInput(inputs: string[]): void {
  const standardInputs = inputs.filter((input) => input === STANDARD_STREAM);
  if (standardInputs.length > 1) throw invalidArgument('Standard input can be only one of the inputs.');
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
