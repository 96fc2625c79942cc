import { parseChoice } from '../../core/choices.js';
import type { Diagnostic } from '../../core/diagnostics.js';
import { invalidArgument } from '../../core/errors.js';
import { parsePosition, type ParsedPosition, type Position } from '../../core/position.js';
import { isCount, parseRate, type RateLike, type Rational } from '../../core/rational.js';
import { parseTimecodeFields } from '../../core/timecode.js';
import type { MetadataRequest } from '../../formats/mxf/descriptive/request.js';
import { WRAPPING_BYTES, type Wrapping } from '../../formats/mxf/mappings/mapping.js';
import type { MxfMuxOptions } from '../../formats/mxf/mux/options.js';
import type { Profile } from '../../formats/mxf/profile.js';
import type { ChecksumOptions, HashStarter } from '../../io/checksum.js';
import type { Input } from '../../io/inputs.js';
import type { Output } from '../../io/outputs.js';
import type { ProgramStarter } from '../../io/programs.js';
import type { Selection } from '../../media/demuxer.js';
import { profileNamed, type ProfileName } from '../../profiles/profiles.js';
import type { AncillaryRequest } from '../../transforms/ancillary/ancillary.js';
import type { TrimRequest } from '../../transforms/edit/trim-request.js';
import type { AudioRequest } from '../../transforms/pcm/track-plan.js';
import type { LabelRequest } from '../../transforms/relabel.js';
import type { JobOptions } from '../job.js';
import type { MetadataInput } from '../metadata-option.js';
import {
  checkNames,
  checkNumberList,
  checkProgramNumber,
  checkSwitches,
  parseIfGiven,
  parseKernelChoice,
  parseRangeOptions,
} from '../option-checks.js';
import type { OpenOptions } from '../read/open.js';
import type { SplitFile } from '../split/split.js';
import { audioSettingsOf, type AudioOptions } from './audio-options.js';
import { checkConflicts, optionAgainst } from './conflicts.js';
import { labelRequestOf, type LabelOptions } from './label-options.js';

const MAX_KAG = 2 ** 20;
const DEFAULT_PARTITION_SECONDS = 10;

/** How a file is laid out and labelled. */
export interface FileOptions extends JobOptions, AudioOptions, LabelOptions {
  /** The first frame's timecode, such as `'10:00:00:00'`. By default the input's own, or zero. */
  timecode?: string;
  /** The clip's name. */
  name?: string;
  /** `frame` by default. */
  wrapping?: Wrapping;
  /** A delivery profile; docs/profiles.md describes each. By default that of an MXF input, or else `op1a`. */
  profile?: ProfileName;
  /** The descriptive metadata of AS-10 or AS-11, and the parts. It is merged into what an MXF input has. */
  metadata?: MetadataInput;
  /** Aligns every element to a multiple of so many bytes. */
  kag?: number;
  /** Seconds in a body partition: 10 by default, 0 for one partition. */
  partition?: number;
  /** Puts a timecode in every content package. By default there is one where an MXF input had one. */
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

export interface WrapOptions extends FileOptions, Selection, ChecksumOptions, Pick<OpenOptions, 'resolve'> {
  /** Puts the inputs end to end, in place of side by side. A range counts along the whole. */
  join?: boolean;
  /** The frame rate, in place of the stream's. */
  rate?: RateLike;
  /** The first frame to show. */
  start?: Position;
  /** The frame after the last to show. */
  end?: Position;
  /** How much to show, in place of `end`. */
  duration?: Position;
  /** `false` hides no frame: the range is widened to frames that decode alone, so that every player shows the same. */
  preCharge?: boolean;
  /** `field` makes each field picture an edit unit, so that positions count fields. By default an MXF input's own. */
  editUnit?: 'frame' | 'field';
  /** `pes` keeps PES headers; `multiplex` stores a transport or program stream whole. */
  mapping?: 'es' | 'pes' | 'multiplex';
  /** `source` keeps a multiplex's own order of picture and sound. */
  interleave?: 'timeline' | 'source';
  /** Pads every element to its track's largest, under an index with no entries. */
  constantSize?: boolean;
  /** Puts each sound track into an MXF file of its own. */
  externalAudio?: ExternalAudio;
  /** Adds an ST 436 track of captions: those within the inputs, or those of an SCC or MCC file, placed by timecode. */
  captions?: 'embedded' | Input;
  /** Starts a new file at each change of format and, unless this is `'change'`, at the first key picture after each such length. */
  split?: Position;
  /**
   * With `split`, is told of each file once it is finished and closed, with the diagnostics of the recording so far.
   * The job waits for a promise.
   */
  onFile?: (file: SplitFile, diagnostics: Diagnostic[]) => void | Promise<void>;
  /** Ends the inputs where they stand, so that a live recording is finished properly. */
  stop?: AbortSignal;
}

/** The options as the job gets them. The scope owns the sound outputs and the caption file, so these only say that there are some. */
export type JobWrapOptions = Omit<WrapOptions, 'externalAudio' | 'captions'> & {
  externalAudio?: boolean;
  captions?: 'embedded' | 'file';
};

export type SidecarOpener = NonNullable<MxfMuxOptions['openSidecar']>;

/** The options, checked, with their defaults filled in. */
export interface Settings extends Omit<
  JobWrapOptions,
  'rate' | 'start' | 'end' | 'duration' | 'preCharge' | 'timecode' | 'profile' | 'metadata' | 'split'
> {
  rate: Rational | undefined;
  trim: TrimRequest;
  split?: ParsedPosition | 'change';
  audioRequest: AudioRequest;
  labels: LabelRequest;
  profile: Profile;
  /** False where the caller leaves the profile to the inputs. */
  isProfileNamed: boolean;
  /** The option that keeps a file from having a profile's layout, as a message names it. */
  optionAgainst(profile: Profile): string | undefined;
  wrapping: Wrapping;
  mapping: NonNullable<WrapOptions['mapping']>;
  partition: number;
  /** The caller's `metadata`, once it has been read. */
  metadata?: MetadataRequest;
  /** Opens the outputs that the caller's `externalAudio` gives. */
  openSidecar?: SidecarOpener;
  /** Given where `checksum` is. */
  startHash?: HashStarter;
  ancillary?: AncillaryRequest;
  /** Runs a decoder that is a program, where the runtime can. */
  startProgram?: ProgramStarter;
}

const WRAPPINGS = Object.keys(WRAPPING_BYTES) as Wrapping[];

export function checkOptions(given: JobWrapOptions): Settings {
  const options = withParsedChoices(given);
  const { rate, start, end, duration, preCharge, timecode, split, ...rest } = options;
  checkValues(options);
  checkNames(options.name);
  const profile = profileNamed(options.profile);
  const mapping = options.mapping ?? (options.wrapping === 'pes' ? 'pes' : 'es');
  const wrapping = options.wrapping ?? (mapping === 'multiplex' ? 'clip' : 'frame');
  checkConflicts({ ...options, mapping, wrapping }, profile);
  return {
    ...rest,
    metadata: undefined,
    labels: labelRequestOf(options),
    profile,
    isProfileNamed: options.profile !== undefined,
    optionAgainst: (inherited) => optionAgainst(options, inherited),
    mapping,
    wrapping,
    trim: {
      ...parseRangeOptions({ start, end, duration }),
      hidesNothing: preCharge === false,
      timecode: parseIfGiven(timecode, parseTimecodeFields),
    },
    ...audioSettingsOf(options, profile.audio),
    rate: parseIfGiven(rate, parseRate),
    split: parseIfGiven(split, parseSplit),
    partition: options.partition ?? DEFAULT_PARTITION_SECONDS,
  };
}

function parseSplit(split: Position): ParsedPosition | 'change' {
  if (String(split).trim().toLowerCase() === 'change') return 'change';
  try {
    return parsePosition(split);
  } catch {
    throw invalidArgument(
      `"${split}" is no length to split at. Write a time as 01:00:00 or 90s, a number of frames as 250, or change.`,
    );
  }
}

/** The options, with each choice in its one proper spelling. */
function withParsedChoices(options: JobWrapOptions): JobWrapOptions {
  return {
    ...options,
    wrapping: parseChoice('wrapping', options.wrapping, WRAPPINGS),
    mapping: parseChoice('mapping', options.mapping, ['es', 'pes', 'multiplex']),
    editUnit: parseChoice('editUnit', options.editUnit, ['frame', 'field']),
    interleave: parseChoice('interleave', options.interleave, ['timeline', 'source']),
    audio: parseChoice('audio', options.audio, ['copy', 'pcm']),
    prediction: parseChoice('prediction', options.prediction, ['naive', 'strict']),
    kernel: parseKernelChoice(options.kernel),
  };
}

function checkValues({ kag, partition, program, streams, preCharge, join }: JobWrapOptions): void {
  checkSwitches({ join, preCharge });
  if (kag !== undefined && !isCount(kag, 1, MAX_KAG)) {
    throw invalidArgument(`The KAG is a whole number of bytes from 1 to ${MAX_KAG}.`);
  }
  const isSeconds = typeof partition === 'number' && partition >= 0;
  if (partition !== undefined && !isSeconds) {
    throw invalidArgument('The partition length is a number of seconds, or 0 for one partition.');
  }
  checkProgramNumber(program);
  checkNumberList('streams', streams);
}
