// The other ways in which people name inputs and outputs: URLs of all kinds, and the devices of the standard streams.
import { fstatSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import { MxfError } from '../node.js';
import { invalidArgument, STANDARD_STREAM, STDOUT } from './arguments.js';

/** A scheme of one letter would be a Windows drive. */
const URL_SCHEME = /^([a-z][a-z\d+.-]+):\/\//i;
const STANDARD_OUTPUT_PATH = /^\/(dev\/stdout|dev\/fd\/1|proc\/self\/fd\/1)$/;
/** A user's name and password, or a parameter such as SRT's passphrase. */
const SECRET_IN_URL = /\/\/[^/]+@|[?&][^=&]*(pass|key|token|sig|secret|auth|streamid)/i;

/** FFmpeg's `data` format passes the bytes on as they come, so programmes, PIDs and time stamps stay as they were. */
const receiveBytes = (url: string): string => `ffmpeg -nostdin -v error -f data -i ${url} -map 0 -c copy -f data -`;
const receiveStreams = (url: string): string => `ffmpeg -nostdin -v error -i ${url} -map 0 -c copy -f mpegts -`;
const download = (url: string): string => `curl -sS ${url}`;

/** For each protocol, a command that writes what it receives to standard output. */
const RECEIVERS: [schemes: RegExp, command: (url: string) => string][] = [
  [/^(udp|srt|rist|tcp)$/, receiveBytes],
  [/^(rtp|rtsps?|rtmps?)$/, receiveStreams],
  [/^ftps?$/, download],
];

export class UnreadableInput extends MxfError {
  constructor(
    url: string,
    remedy: string,
    /** A line for the shell that does the job. It is printed apart, so that it can be copied whole. */
    readonly commandLine?: string,
  ) {
    const reason = 'only files, standard input and http, https and file URLs are read';
    super('read-failed', reason, remedy, { file: inputName(url) });
  }
}

/** Refuses the URLs that cannot be used, and rewrites the output to the plain form that the commands expect. */
export function checkLocations(command: Command): void {
  const unreadable = command.args.filter((input) => !isReadable(input));
  if (unreadable.length > 0) throw unreadableInputs(unreadable, command);
  const { output } = command.opts<{ output?: string }>();
  if (output !== undefined) command.setOptionValue('output', plainOutput(output));
}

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

function schemeOf(argument: string): string | undefined {
  return URL_SCHEME.exec(argument)?.[1].toLowerCase();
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

function unreadableInputs(urls: string[], command: Command): UnreadableInput {
  const receivers = new Map<string, string>();
  const variables: string[] = [];
  for (const url of urls) {
    const receiver = RECEIVERS.find(([schemes]) => schemes.test(schemeOf(url) ?? ''))?.[1];
    if (!receiver) return new UnreadableInput(url, 'Copy it to a file first, or give an https URL for it');
    const isSecret = SECRET_IN_URL.test(url);
    if (isSecret) variables.push(variables.length === 0 ? 'URL' : `URL${variables.length + 1}`);
    receivers.set(url, receiver(isSecret ? `"$${variables.at(-1)}"` : shellWord(url)));
  }
  const setting = variables.length > 0 ? `, once ${variables.join(' and ')} is set to the whole address` : '';
  const remedy = `Let another program receive it, as the next line does${setting}`;
  return new UnreadableInput(urls[0], remedy, receivingLine(receivers, command));
}

/** The user's own command line, with each of the URLs replaced by the output of its receiver. */
function receivingLine(receivers: Map<string, string>, command: Command): string {
  const lineWith = (replace: (receiver: string) => string): string => {
    const words = process.argv.slice(2).map((word) => {
      const receiver = receivers.get(word);
      return receiver === undefined ? shellWord(inputNameIfSecret(word)) : replace(receiver);
    });
    return `mxfkit ${words.join(' ')}`;
  };
  const [first] = receivers.values();
  // A repair goes back and forth in its input, so that must be a file. `set -C` keeps one that exists.
  if (command.name() === 'repair') return `(set -C; ${first} > received.mxf) && ${lineWith(() => 'received.mxf')}`;
  const needsSeveralPipes = receivers.size > 1 || command.args.includes(STANDARD_STREAM);
  return needsSeveralPipes ? lineWith((receiver) => `<(${receiver})`) : `${first} | ${lineWith(() => STANDARD_STREAM)}`;
}

function inputNameIfSecret(word: string): string {
  return SECRET_IN_URL.test(word) ? inputName(word) : word;
}

export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}
