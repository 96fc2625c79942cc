import type { Diagnostic } from '../../core/diagnostics.js';
import { invalidArgument } from '../../core/errors.js';
import type { Position } from '../../core/position.js';
import { ratioValue, type Rational } from '../../core/rational.js';
import { formatTimecode } from '../../core/timecode.js';
import { chooseTracks } from '../../formats/mxf/demux/choose-tracks.js';
import { readRange } from '../../formats/mxf/demux/edit-list-reader.js';
import { timecodeOfFrame } from '../../formats/mxf/demux/frame-range.js';
import type { OpenFile, ResolvedTrack } from '../../formats/mxf/demux/open.js';
import { durationOf } from '../../formats/mxf/demux/packages.js';
import { fileDetailsOf, type FileDetails } from '../../formats/mxf/describe/file-details.js';
import { trackDetailsOf, type TrackDetails } from '../../formats/mxf/describe/track-details.js';
import type { Wrapping } from '../../formats/mxf/mappings/mapping.js';
import { trackInfo, withoutUndefined, type TrackInfo } from '../../formats/mxf/mappings/track-info.js';
import { patternName } from '../../formats/mxf/metadata/labels.js';
import type { KernelName } from '../../kernel/kernel.js';
import { recognizeProfiles, type ProfileName } from '../../profiles/profiles.js';
import { reportUnknownOptions } from '../option-names.js';
import {
  audioConfiguration,
  videoConfiguration,
  type AudioDecoderConfiguration,
  type VideoDecoderConfiguration,
} from './decoder-config.js';
import { toPacket, type Packet } from './packet.js';
import { resolveRange, type Range } from './range.js';
import { readThumbnail, type Thumbnail } from './thumbnail.js';

/** What a track of an MXF file holds, and how it is stored. */
export interface MxfTrackInfo extends TrackInfo, TrackDetails {
  wrapping: Wrapping;
  editRate: Rational;
  /** How many edit units it shows, where that is known. */
  duration?: number;
  /** How many are stored, and not shown, before the first and after the last. */
  preCharge: number;
  rollOut: number;
  /** Where its essence is, if in another file. */
  locator?: string;
  /** What it plays, where the material package is an edit list. */
  clips?: ClipInfo[];
}

/** One clip of an edit list, in the track's edit units. A gap between two is a filler. */
export interface ClipInfo {
  start: number;
  duration: number;
  /** Where it starts in its file package. */
  sourceStart: number;
}

/** What an MXF file says of itself. A forward-only or growing file tells some of it only once it has been read. */
export interface MxfInfo extends FileDetails {
  format: 'mxf';
  /** Such as `OP1a` or `OP-Atom`. */
  pattern: string;
  /** The delivery profile that its metadata and layout show, as the `profile` option names it. */
  profile?: ProfileName;
  name?: string;
  /** The program that last wrote it. */
  writer?: { company: string; product: string; version: string };
  /** Whether it ends in a whole footer. */
  isComplete?: boolean;
  /** The byte at which what is whole of it ends, if it is not complete. */
  truncatedAt?: number;
  /** Frame numbers count at this rate: the first picture track's, or else the first track's. */
  editRate: Rational;
  /** How many frames it shows. */
  duration?: number;
  /** Of the first frame shown. */
  timecode: string;
  /** The same, in seconds since midnight at the true frame rate. */
  timecodeSeconds: number;
  tracks: MxfTrackInfo[];
  kernel: KernelName;
  diagnostics: Diagnostic[];
}

export interface MxfTrack<Configuration = undefined> extends MxfTrackInfo {
  /** Its packets in stored order. A range is widened to what a decoder needs. */
  packets(range?: Range): AsyncGenerator<Packet, void>;
  /** For WebCodecs. Undefined where the essence is opaque. */
  getDecoderConfig(): Promise<Configuration | undefined>;
}

export interface VideoTrack extends MxfTrack<VideoDecoderConfiguration> {
  /**
   * The key picture at or before a position, at an eighth of its width and height. It is for MPEG-1 and MPEG-2, which
   * WebCodecs does not decode. Undefined for any other codec, and where the track has no key picture to show.
   */
  thumbnailAt(position: Position): Promise<Thumbnail | undefined>;
}

export type AudioTrack = MxfTrack<AudioDecoderConfiguration>;

/** An open MXF file. Close it when you have finished with it. */
export interface MxfFile extends Readonly<Omit<MxfInfo, 'tracks'>> {
  readonly tracks: MxfTrack<VideoDecoderConfiguration | AudioDecoderConfiguration>[];
  readonly videoTracks: VideoTrack[];
  readonly audioTracks: AudioTrack[];
  readonly dataTracks: MxfTrack[];
  /** The packets of several tracks in one pass, which is the only way to read them from a forward-only input. */
  packets(options?: Range & { tracks?: readonly number[] }): AsyncGenerator<Packet, void>;
  /** The frame number of a position. */
  frameAt(position: Position): number;
  timecodeAt(frame: number): string;
  toJSON(): MxfInfo;
  close(): Promise<void>;
}

export function describeFile(file: OpenFile, kernel: KernelName, details = fileDetailsOf(file.main)): MxfInfo {
  const { composition, layout, context, isComplete, truncatedAt } = file.main;
  const { name, editRate, timecode, timecodeRate, tracks } = composition;
  const { preface, partition } = layout.metadata;
  const last = preface!.Identifications?.at(-1);
  return {
    format: 'mxf',
    pattern: patternName(preface!.OperationalPattern ?? partition.pack.pattern),
    profile: recognizeProfiles(file.main.outline).at(0),
    name,
    writer: last && {
      company: last.CompanyName ?? '',
      product: last.ProductName ?? '',
      version: last.VersionString ?? '',
    },
    isComplete,
    truncatedAt,
    editRate,
    duration: durationOf(composition),
    timecode: formatTimecode(timecode),
    timecodeSeconds: timecode.count / ratioValue(timecodeRate),
    tracks: file.resolved.map((resolved, index) => describeTrack(resolved, tracks.at(index)?.locators[0])),
    ...details,
    kernel,
    diagnostics: context.reporter.diagnostics,
  };
}

export function describeTrack({ track }: ResolvedTrack, locator?: string): MxfTrackInfo {
  const { number, descriptor, wrapping, editRate, duration, origin, stored, pcm } = track;
  const rollOut = duration === undefined ? 0 : Math.max(0, (stored ?? 0) - origin - duration);
  const info = trackInfo(number, track, descriptor);
  const clips = track.clips?.map(({ start, duration, sourceStart }) => ({ start, duration, sourceStart }));
  return withoutUndefined({
    ...info,
    ...pcm,
    ...trackDetailsOf(track, descriptor),
    wrapping,
    editRate,
    duration,
    preCharge: origin,
    rollOut,
    locator,
    clips,
  });
}

/** The public face of an open file. Some properties are getters, because a forward-only file tells more as it is read. */
export function createMxfFile(file: OpenFile, kernel: KernelName, closeInputs: () => Promise<void>): MxfFile {
  const { composition, context } = file.main;
  let isClosed = false;
  async function* packets(options: Range & { tracks?: readonly number[] } = {}): AsyncGenerator<Packet, void> {
    reportUnknownOptions('packets()', options, context.reporter);
    const range = resolveRange(options, file.main);
    for (const [fileReader, group] of file.groups(chooseTracks(file, options.tracks))) {
      const reader = readRange(fileReader, group, { range, kernel: context.newKernel(), destination: 'decoder' });
      while (!reader.isDone) {
        if (isClosed) throw invalidArgument('The file is closed.');
        await reader.fill();
        for (const selected of reader.packets) yield toPacket(selected);
      }
    }
  }
  async function thumbnailAt(resolved: ResolvedTrack, start: Position | undefined): Promise<Thumbnail | undefined> {
    if (isClosed) throw invalidArgument('The file is closed.');
    if (start === undefined) throw invalidArgument('`thumbnailAt()` needs a position, such as a frame number.');
    const range = resolveRange({ start }, file.main);
    return await readThumbnail(resolved, range);
  }
  const details = fileDetailsOf(file.main);
  const info = (): MxfInfo => describeFile(file, kernel, details);
  const tracks = info().tracks.map((described, index) => {
    const resolved = file.resolved[index];
    const { track } = resolved;
    const publicTrack = withGetters(['duration', 'rollOut', 'gop'], () => describeTrack(resolved), {
      ...described,
      packets: (range?: Range) => packets({ ...range, tracks: [track.number] }),
      getDecoderConfig: () =>
        Promise.resolve(
          track.type === 'video' ? videoConfiguration(track, context) : audioConfiguration(track, described),
        ),
    });
    if (track.type !== 'video') return publicTrack;
    return Object.assign(publicTrack, { thumbnailAt: (position: Position) => thumbnailAt(resolved, position) });
  });
  const ofType = <T>(type: string): T[] => tracks.filter((track) => track.type === type) as T[];
  return withGetters(['isComplete', 'truncatedAt', 'duration', 'diagnostics'], info, {
    ...info(),
    tracks,
    videoTracks: ofType<VideoTrack>('video'),
    audioTracks: ofType<AudioTrack>('audio'),
    dataTracks: ofType<MxfTrack>('data'),
    packets,
    frameAt: (start: Position) => resolveRange({ start }, file.main).start!,
    timecodeAt(frame: number) {
      return formatTimecode(timecodeOfFrame(frame, composition));
    },
    toJSON: info,
    close() {
      isClosed = true;
      return closeInputs();
    },
  });
}

function withGetters<Info, T extends object>(names: (keyof Info)[], current: () => Info, object: T): T {
  for (const name of names) Object.defineProperty(object, name, { enumerable: true, get: () => current()[name] });
  return object;
}
