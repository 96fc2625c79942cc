// For a protocol that is not read, such as UDP or SRT, a command line in which another program receives it.
import type { Command } from 'commander';
import { MxfError } from '../node.js';
import { STANDARD_STREAM } from './arguments.js';
import { shellWord } from './format.js';
import { inputName, schemeOf } from './locations.js';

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

export function unreadableInputs(urls: string[], command: Command): UnreadableInput {
  const receivers = new Map<string, string>();
  const variables: string[] = [];
  for (const url of urls) {
    const receiver = RECEIVERS.find(([schemes]) => schemes.test(schemeOf(url) ?? ''))?.[1];
    if (!receiver) return new UnreadableInput(url, 'Copy it to a file first, or give an https URL for it');
    if (SECRET_IN_URL.test(url)) {
      // A secret is never printed, so a variable of the shell stands for the URL.
      const variable = variables.length === 0 ? 'URL' : `URL${variables.length + 1}`;
      variables.push(variable);
      receivers.set(url, receiver(`"$${variable}"`));
    } else {
      receivers.set(url, receiver(shellWord(url)));
    }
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
