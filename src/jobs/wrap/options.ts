import { invalidArgument } from '../../core/errors.js';
import { parsePosition, type Position } from '../../core/position.js';
import { isCount, parseRate, type RateLike, type Rational } from '../../core/rational.js';
import { parseTimecodeFields } from '../../core/timecode.js';
import { WRAPPING_BYTES, type Wrapping } from '../../formats/mxf/mappings/mapping.js';
import type { Output } from '../../io/outputs.js';
import type { Span } from '../../writer/start.js';
import type { Choice } from '../inputs/programmes.js';
import type { JobOptions } from '../job.js';
import type { OpenOptions } from '../read/open.js';

const MAX_KAG = 2 ** 20;
/** A property's 16-bit length, in UTF-16 code units. */
const MAX_NAME_LENGTH = 0x7fff;
const DEFAULT_PARTITION_SECONDS = 10;

/** How a file is laid out and labelled. */
export interface FileOptions extends JobOptions {
  /** The first frame's timecode, such as `'10:00:00:00'`. By default the input's own, or zero. */
  timecode?: string;
  /** The clip's name. */
  name?: string;
  /** `frame` by default. */
  wrapping?: Wrapping;
  /** `rdd9` writes XDCAM HD. */
  profile?: 'op1a' | 'rdd9';
  /** Aligns every element to a multiple of so many bytes. */
  kag?: number;
  /** Seconds in a body partition: 10 by default, 0 for one partition. */
  partition?: number;
  /** Puts a timecode in every content package. */
  systemItem?: boolean;
  /** `strict` sets the index's prediction flags from the macroblocks of MPEG-1/2 pictures. */
  prediction?: 'naive' | 'strict';
  /** Fixes the clock and derives the identifiers, so that the same input gives the same bytes. */
  reproducible?: boolean;
}

/** Where the nth sound track goes, from 1, and the relative file name by which the main file finds it. */
export type ExternalAudio = (
  number: number,
) => { name: string; output: Output } | Promise<{ name: string; output: Output }>;

export interface WrapOptions extends FileOptions, Choice, Pick<OpenOptions, 'resolve'> {
  /** The frame rate, in place of the stream's. */
  rate?: RateLike;
  /** The first frame to show. */
  start?: Position;
  /** The frame after the last to show. */
  end?: Position;
  /** `pes` keeps PES headers; `multiplex` stores a transport or program stream whole. */
  mapping?: 'es' | 'pes' | 'multiplex';
  /** `source` keeps a multiplex's own order of picture and sound. */
  interleave?: 'timeline' | 'source';
  /** Pads every element to its track's largest, under an index with no entries. */
  constantSize?: boolean;
  /** Puts each sound track into an MXF file of its own. */
  externalAudio?: ExternalAudio;
  /** Ends the inputs where they stand, so that a live recording is finished properly. */
  stop?: AbortSignal;
}

/** The options, checked, with their defaults filled in. */
export interface Settings extends Omit<WrapOptions, 'rate' | 'start' | 'end' | 'timecode'> {
  rate: Rational | undefined;
  span: Span;
  wrapping: Wrapping;
  mapping: NonNullable<WrapOptions['mapping']>;
  partition: number;
}

const CHOICES = {
  wrapping: Object.keys(WRAPPING_BYTES),
  mapping: ['es', 'pes', 'multiplex'],
  interleave: ['timeline', 'source'],
  profile: ['op1a', 'rdd9'],
  prediction: ['naive', 'strict'],
  kernel: ['auto', 'wasm', 'js'],
};

export function checkOptions(options: WrapOptions): Settings {
  const { rate, start, end, timecode, ...rest } = options;
  checkValues(options);
  const mapping = options.mapping ?? (options.wrapping === 'pes' ? 'pes' : 'es');
  const wrapping = options.wrapping ?? (mapping === 'multiplex' ? 'clip' : 'frame');
  checkCombination({ ...options, mapping, wrapping });
  const given = <T, R>(value: T | undefined, parse: (value: T) => R): R | undefined =>
    value === undefined ? undefined : parse(value);
  const span = {
    start: given(start, parsePosition),
    end: given(end, parsePosition),
    timecode: given(timecode, parseTimecodeFields),
  };
  return {
    ...rest,
    mapping,
    wrapping,
    span,
    rate: given(rate, parseRate),
    partition: options.partition ?? DEFAULT_PARTITION_SECONDS,
  };
}

function checkValues(options: WrapOptions): void {
  const { kag, partition, name, program, streams, externalAudio } = options;
  for (const [option, choices] of Object.entries(CHOICES)) {
    const value = options[option as keyof typeof CHOICES];
    if (value !== undefined && !choices.includes(value))
      throw invalidArgument(`The ${option} is one of ${choices.join(', ')}, not "${String(value)}".`);
  }
  const rules: [isKept: boolean, rule: string][] = [
    [kag === undefined || isCount(kag, 1, MAX_KAG), `The KAG is a whole number of bytes from 1 to ${MAX_KAG}.`],
    [
      partition === undefined || (typeof partition === 'number' && partition >= 0),
      'The partition length is a number of seconds, or 0 for one partition.',
    ],

    [program === undefined || isCount(program, 0), 'The programme is a whole number.'],
    [
      streams === undefined || (Array.isArray(streams) && streams.length > 0 && streams.every((id) => isCount(id, 0))),
      'The streams are a list of whole numbers.',
    ],
    [
      !externalAudio || typeof externalAudio === 'function',
      'External sound needs a path for the main file, or a function that gives each sound file its output.',
    ],
  ];
  for (const [isKept, rule] of rules) if (!isKept) throw invalidArgument(rule);
  checkNames(name);
}

export function checkNames(name: string | undefined, language?: string): void {
  if (name !== undefined && (typeof name !== 'string' || name.length > MAX_NAME_LENGTH || name.includes('\0')))
    throw invalidArgument(`The name is text of up to ${MAX_NAME_LENGTH} characters.`);
  if (language !== undefined && !/^[a-z]{2,3}(-[a-z\d]{1,8}){0,4}$/i.test(language))
    throw invalidArgument('The language is a code such as en, deu or pt-BR.');
}

/** Each option as the command line writes it, where it is in use. */
function flagsInUse(options: WrapOptions): Record<string, string | undefined> {
  const { wrapping, mapping, kag, partition } = options;
  const flags = {
    wrapping: wrapping !== 'frame' && `--wrapping ${wrapping}`,
    mapping: mapping !== 'es' && `--mapping ${mapping}`,
    interleave: options.interleave === 'source' && '--interleave source',
    rdd9: options.profile === 'rdd9' && '--profile rdd9',
    strict: options.prediction === 'strict' && '--prediction strict',
    kag: kag !== undefined && kag !== 512 && `--kag ${kag}`,
    partition: partition !== undefined && '--partition',
    systemItem: options.systemItem && '--system-item',
    constantSize: options.constantSize && '--constant-size',
    externalAudio: options.externalAudio && '--external-audio',
    trim: (options.start ?? options.end) !== undefined && (options.start === undefined ? '--end' : '--start'),
    streams: options.streams && '--streams',
  };
  return Object.fromEntries(Object.entries(flags).map(([name, flag]) => [name, flag || undefined]));
}

function checkCombination(options: WrapOptions): void {
  const { wrapping, mapping } = options;
  const flags = flagsInUse(options);
  const refuse = (flag: string | false | undefined, others: string[], why: string): void => {
    const other = others.map((name) => flags[name]).find(Boolean);
    if (flag && other) throw invalidArgument(`${flag} cannot go with ${other}: ${why}.`);
  };
  const isCustom = wrapping !== 'frame' && wrapping !== 'clip';
  refuse(
    flags.rdd9,
    ['wrapping', 'mapping', 'interleave', 'kag', 'partition', 'constantSize', 'externalAudio'],
    'RDD 9 fixes the layout',
  );
  refuse(
    mapping === 'multiplex' && flags.mapping,
    [
      wrapping === 'clip' ? '' : 'wrapping',
      'interleave',
      'strict',
      'systemItem',
      'constantSize',
      'externalAudio',
      'trim',
      'streams',
    ],
    'the stream is stored whole, as one clip',
  );
  if (mapping === 'multiplex' && wrapping === 'frame')
    throw invalidArgument(
      '--mapping multiplex cannot go with --wrapping frame: the stream is stored whole, as one clip.',
    );
  if (wrapping === 'pes' && mapping === 'es')
    throw invalidArgument('--wrapping pes cannot go with --mapping es: its elements are PES packets.');
  refuse(wrapping === 'stripe' && flags.wrapping, ['mapping'], 'a PES packet does not end with a row of macroblocks');
  refuse(wrapping === 'clip' && flags.wrapping, ['systemItem'], 'a clip has no content package for each frame');
  refuse(
    wrapping === 'fixed-audio' && flags.wrapping,
    ['externalAudio'],
    'the sound sets the length of a content package',
  );
  refuse(isCustom && flags.wrapping, ['constantSize'], 'its content packages are not edit units of one size');
  refuse(flags.constantSize, ['strict', 'interleave'], 'an index with no entries has no flags or positions');
  refuse(
    flags.interleave,
    [wrapping === 'unconstrained' ? '' : 'wrapping', 'externalAudio', 'trim'],
    'that sets the place of the sound',
  );
}
