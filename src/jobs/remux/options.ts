import { parseChoice } from '../../core/choices.js';
import { invalidArgument } from '../../core/errors.js';
import type { Position } from '../../core/position.js';
import { isCount } from '../../core/rational.js';
import { REMUX_FORMATS, type RemuxFormatName } from '../../formats/formats.js';
import type { RemuxFormat, RemuxFormatOptions } from '../../media/remux-format.js';
import { mergedAudioMap } from '../../transforms/pcm/audio-map.js';
import type { JobOptions } from '../job.js';
import {
  checkNumberList,
  checkProgramNumber,
  checkSwitches,
  parseIfGiven,
  parseKernelChoice,
  parseRangeOptions,
  refuseEndWithDuration,
} from '../option-checks.js';
import { extensionOfOutput } from '../output-name.js';
import type { PipelineOptions } from '../pipeline.js';
import type { OpenOptions } from '../read/open.js';
import { audioSettingsOf, type AudioOptions } from '../wrap/audio-options.js';

export interface RemuxOptions extends JobOptions, AudioOptions, Pick<OpenOptions, 'resolve' | 'stop'> {
  /** By default, the one that the output's extension names. */
  format?: RemuxFormatName;
  /** Track numbers, from 1, or the PIDs of a transport stream. By default, all that the format is meant for. */
  tracks?: readonly number[];
  /** The programme's number, where the input is a multiplex of several. */
  program?: number;
  /** The first frame to show. */
  start?: Position;
  /** The frame after the last to show. */
  end?: Position;
  /** How much to show, in place of `end`. */
  duration?: Position;
  /** A constant rate for a transport stream, in bits a second: `20000000`, `'20M'` or `'19392.658k'`. */
  muxRate?: number | string;
  /** Paces a transport stream by its own clock, and follows a file that is still being written. */
  realtime?: boolean;
  /** Writes an MP4 or QuickTime file in fragments. An output that cannot seek always gets them. */
  fragmented?: boolean;
}

/** The options, checked, with their defaults filled in. */
export interface RemuxSettings extends PipelineOptions, Pick<RemuxOptions, 'tracks' | 'program' | 'stop'> {
  readonly format: RemuxFormat;
  readonly formatOptions: RemuxFormatOptions;
}

const FORMAT_NAMES = Object.keys(REMUX_FORMATS) as RemuxFormatName[];
const BIT_RATE = /^(?<figure>\d+(?:[.,]\d+)?)\s*(?<prefix>[kmg])?(?:b(?:it)?(?:ps|\/s)?)?$/i;
const MULTIPLIERS: Record<string, number> = { '': 1, k: 1e3, m: 1e6, g: 1e9 };

export function checkRemuxOptions(options: RemuxOptions, output: unknown): RemuxSettings {
  const { tracks, program, signal, stop, onProgress, audioDecoder } = options;
  const format = chooseFormat(options.format, output);
  refuseEndWithDuration(options);
  checkNumberList('tracks', tracks);
  checkProgramNumber(program);
  return {
    kernel: parseKernelChoice(options.kernel),
    signal,
    stop,
    onProgress,
    format,
    formatOptions: checkFormatOptions(options, format),
    tracks,
    program,
    rate: undefined,
    // Only MXF has field edit units.
    editUnit: 'frame',
    trim: {
      ...parseRangeOptions(options),
      hidesNothing: format.hidesNothing,
      followsTimecodeBreaks: true,
      keepsLeadingPictures: format.keepsLeadingPictures,
    },
    labels: {},
    ancillary: format.holdsCaptions ? { takesAny: true } : undefined,
    audioDecoder,
    ...audioSettingsFor(format, options),
  };
}

function chooseFormat(name: string | undefined, output: unknown): RemuxFormat {
  const named = parseChoice('format', name, FORMAT_NAMES);
  if (named !== undefined) return REMUX_FORMATS[named];
  const extension = extensionOfOutput(output);
  const format = Object.values(REMUX_FORMATS).find(({ extensions }) => extensions.includes(extension));
  if (format) return format;
  if (extension === 'mxf') throw invalidArgument('`remux()` writes no MXF. Use `wrap()` for that.');
  throw invalidArgument(`The output's name shows no format. Give \`format\`: one of ${FORMAT_NAMES.join(', ')}.`);
}

function checkFormatOptions({ muxRate, realtime, fragmented }: RemuxOptions, format: RemuxFormat): RemuxFormatOptions {
  checkSwitches({ realtime, fragmented });
  const checked: RemuxFormatOptions = { muxRate: parseIfGiven(muxRate, parseMuxRate), realtime, fragmented };
  for (const name of Object.keys(checked) as (keyof RemuxFormatOptions)[]) {
    if (!checked[name] || format.options.includes(name)) continue;
    const takers = FORMAT_NAMES.filter((other) => REMUX_FORMATS[other].options.includes(name));
    throw invalidArgument(`\`${name}\` is for ${takers.join(' and ')}, and the output is ${format.name}.`);
  }
  return checked;
}

function parseMuxRate(value: number | string): number {
  const { figure = '', prefix = '' } = BIT_RATE.exec(String(value).trim())?.groups ?? {};
  const bitRate = Math.round(Number(figure.replace(',', '.')) * MULTIPLIERS[prefix.toLowerCase()]);
  if (isCount(bitRate, 1)) return bitRate;
  throw invalidArgument(`"${value}" is not a bit rate. Write bits a second, as 20M, 8500k or 19392658.`);
}

function audioSettingsFor(format: RemuxFormat, options: RemuxOptions): Pick<RemuxSettings, 'audio' | 'audioRequest'> {
  const audio = parseChoice('audio', options.audio, ['copy', 'pcm']);
  const settings = audioSettingsOf({ ...options, audio }, undefined);
  if (!format.hasOnePcmTrack) return settings;
  const map = mergedAudioMap(settings.audioRequest.map);
  return { audio: audio ?? 'pcm', audioRequest: { ...settings.audioRequest, map } };
}
