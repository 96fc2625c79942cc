// Turns the flags of `mxfkit wrap` and `mxfkit remux` into the library's options, which the workers check.
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';

const SWITCH = undefined;
const text = (value) => value;

function number(value) {
  const [, figure, kilo] = /^(.*?)(k?)$/i.exec(value);
  if (figure === '' || Number.isNaN(Number(figure))) throw new Error(`${JSON.stringify(value)} is not a number.`);
  return kilo ? Math.round(1000 * Number(figure)) : Number(figure);
}

const numbers = (value) => value.split(',').map(number);

/** A worker has another working folder, so it needs whole paths. */
export const locationOf = (value) => (/^(https?|file):\/\//i.test(value) ? value : resolve(value));

/** How each flag's value is read. */
const SHARED = {
  start: text,
  end: text,
  duration: text,
  program: number,
  audio: text,
  'audio-map': text,
  'audio-bits': number,
  'audio-rate': number,
  kernel: text,
  output: text,
  force: SWITCH,
  json: SWITCH,
  quiet: SWITCH,
};

export const FLAGS = {
  wrap: {
    ...SHARED,
    rate: text,
    timecode: text,
    name: text,
    aspect: text,
    afd: text,
    language: text,
    captions: (value) => (value.toLowerCase() === 'embedded' ? 'embedded' : locationOf(value)),
    metadata: locationOf,
    'no-pre-charge': SWITCH,
    streams: numbers,
    join: SWITCH,
    split: text,
    each: SWITCH,
    profile: text,
    wrapping: text,
    'edit-unit': text,
    mapping: text,
    interleave: text,
    prediction: text,
    kag: number,
    partition: number,
    'system-item': SWITCH,
    'no-system-item': SWITCH,
    'constant-size': SWITCH,
    'external-audio': SWITCH,
    checksum: text,
    reproducible: SWITCH,
  },
  remux: { ...SHARED, track: numbers, format: text, 'mux-rate': text, realtime: SWITCH, fragmented: SWITCH },
};

const SHORT_FLAGS = { output: 'o', force: 'f', quiet: 'q' };

function optionNameOf(flag) {
  if (flag === 'track') return 'tracks';
  return flag.replace(/^no-/, '').replace(/-(.)/g, (_, letter) => letter.toUpperCase());
}

/** The words may begin with `wrap` or `remux`. By default the command is `wrap`. */
export function parseCommandLine(words) {
  const isNamed = Object.hasOwn(FLAGS, words[0]);
  const command = isNamed ? words[0] : 'wrap';
  const readers = FLAGS[command];
  const syntax = {};
  for (const [flag, read] of Object.entries(readers)) {
    syntax[flag] = { type: read === SWITCH ? 'boolean' : 'string' };
    if (SHORT_FLAGS[flag]) syntax[flag].short = SHORT_FLAGS[flag];
  }
  const args = isNamed ? words.slice(1) : words;
  const { values, positionals } = parseArgs({ args, options: syntax, allowPositionals: true });
  const options = {};
  // The flags are sorted, so that their order does not make a job another job.
  for (const flag of Object.keys(values).sort()) {
    const read = readers[flag];
    options[optionNameOf(flag)] = read === SWITCH ? !flag.startsWith('no-') : read(values[flag]);
  }
  return { command, options, positionals };
}
