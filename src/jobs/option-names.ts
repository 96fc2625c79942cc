import { Reporter, type Diagnostic } from '../core/diagnostics.js';
import { nearestName } from '../core/nearest-name.js';
import type { HttpOptions } from '../io/http/client.js';
import type { EachOptions } from './each/each.js';
import type { EditOptions } from './edit.js';
import type { JobOptions } from './job.js';
import type { MxfWriterOptions } from './packets/mxf-writer.js';
import type { AudioTrackOptions, VideoTrackOptions } from './packets/track-options.js';
import type { ProbeOptions } from './probe/probe.js';
import type { MxfFile } from './read/mxf-file.js';
import type { ListKlvOptions, OpenOptions } from './read/open.js';
import type { RemuxOptions } from './remux/options.js';
import type { RepairOptions } from './repair.js';
import type { UnwrapOptions } from './unwrap/unwrap.js';
import type { ValidateOptions } from './validate.js';
import type { FileOptions, WrapOptions } from './wrap/options.js';

// The options that each function knows. The types make the compiler fail when one is added and is not listed here.

type Names<Options> = Record<keyof Options, true>;
/** Only Node has files to replace, but one object of options may serve both entries. */
type WritingNames<Options> = Names<Options & { force: boolean }>;

const HTTP: Names<HttpOptions> = { headers: true, fetch: true };
const JOB: Names<JobOptions> = { ...HTTP, kernel: true, kernelPool: true, signal: true, onProgress: true };
const READING = { ...HTTP, kernel: true, kernelPool: true, signal: true, resolve: true } as const;
const PROBE: Names<ProbeOptions> = { ...READING, checksum: true };
const OPEN: Names<OpenOptions> = { ...READING, follow: true, stop: true };
const LIST_KLV: Names<ListKlvOptions> = { ...HTTP, signal: true };
const VALIDATE: Names<ValidateOptions> = { ...JOB, profile: true };

const UNWRAP: WritingNames<UnwrapOptions> = {
  ...JOB,
  ...OPEN,
  force: true,
  checksum: true,
  tracks: true,
  start: true,
  end: true,
  duration: true,
};

const FILE: WritingNames<FileOptions> = {
  ...JOB,
  force: true,
  timecode: true,
  name: true,
  wrapping: true,
  profile: true,
  metadata: true,
  audio: true,
  audioDecoder: true,
  kag: true,
  partition: true,
  systemItem: true,
  prediction: true,
  reproducible: true,
  aspect: true,
  afd: true,
  language: true,
  audioMap: true,
  audioBits: true,
  audioRate: true,
};

const WRAP: WritingNames<WrapOptions & EachOptions> = {
  ...FILE,
  each: true,
  onInputDone: true,
  program: true,
  streams: true,
  resolve: true,
  rate: true,
  start: true,
  end: true,
  duration: true,
  preCharge: true,
  split: true,
  onFile: true,
  mapping: true,
  editUnit: true,
  interleave: true,
  join: true,
  constantSize: true,
  externalAudio: true,
  checksum: true,
  captions: true,
  stop: true,
};

const REPAIR: WritingNames<RepairOptions> = {
  ...FILE,
  streams: true,
  rate: true,
  sampleRate: true,
  channels: true,
  bitDepth: true,
};
const REMUX: WritingNames<RemuxOptions> = {
  ...JOB,
  force: true,
  resolve: true,
  stop: true,
  format: true,
  tracks: true,
  program: true,
  start: true,
  end: true,
  duration: true,
  audio: true,
  audioDecoder: true,
  audioMap: true,
  audioBits: true,
  audioRate: true,
  muxRate: true,
  realtime: true,
  fragmented: true,
};

const WRITER: WritingNames<MxfWriterOptions> = { ...FILE, editRate: true };
const VIDEO_TRACK: Names<VideoTrackOptions> = { codec: true, name: true, description: true };

const AUDIO_TRACK: Names<AudioTrackOptions> = {
  ...VIDEO_TRACK,
  language: true,
  sampleRate: true,
  channels: true,
  numberOfChannels: true,
  bitDepth: true,
};

const PACKETS: Names<NonNullable<Parameters<MxfFile['packets']>[0]>> = {
  tracks: true,
  start: true,
  end: true,
  includeEmpty: true,
};

const EDIT: Names<EditOptions> = {
  metadata: true,
  signal: true,
  onProgress: true,
  timecode: true,
  name: true,
  aspect: true,
  afd: true,
  language: true,
};

const KNOWN_OPTIONS = {
  'wrap()': WRAP,
  'repair()': REPAIR,
  'remux()': REMUX,
  'unwrap()': UNWRAP,
  'edit()': EDIT,
  'probe()': PROBE,
  'validate()': VALIDATE,
  'openMxf()': OPEN,
  'listKlv()': LIST_KLV,
  'packets()': PACKETS,
  MxfWriter: WRITER,
  'addVideoTrack()': VIDEO_TRACK,
  'addAudioTrack()': AUDIO_TRACK,
};

export type OptionTaker = keyof typeof KNOWN_OPTIONS;

/** These are often given a whole WebCodecs configuration, so only a name that looks misspelt is reported. */
const TAKES_CONFIGURATIONS: OptionTaker[] = ['addVideoTrack()', 'addAudioTrack()'];

/** Warns of each option that the function does not know, and suggests the nearest that it does. */
export function reportUnknownOptions(taker: OptionTaker, options: object, reporter: Reporter): void {
  const known = Object.keys(KNOWN_OPTIONS[taker]);
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || known.includes(name)) continue;
    const nearest = nearestName(name, known);
    if (nearest === undefined && TAKES_CONFIGURATIONS.includes(taker)) continue;
    const suggestion = nearest === undefined ? '' : `; did you mean \`${nearest}\`?`;
    const aboutOption = reporter.forFile(undefined).about(JSON.stringify(name));
    aboutOption.warn('unknown-option', `it is not an option of \`${taker}\`${suggestion}`);
  }
}

export function unknownOptionWarnings(taker: OptionTaker, options: object): Diagnostic[] {
  const reporter = new Reporter();
  reportUnknownOptions(taker, options, reporter);
  return reporter.diagnostics;
}
