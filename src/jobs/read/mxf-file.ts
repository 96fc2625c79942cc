import { invalidArgument } from '../../core/errors.js';
import type { Position } from '../../core/position.js';
import { formatTimecode } from '../../core/timecode.js';
import { chooseTracks } from '../../formats/mxf/demux/choose-tracks.js';
import { readRange } from '../../formats/mxf/demux/edit-list-reader.js';
import { timecodeOfFrame } from '../../formats/mxf/demux/frame-range.js';
import type { OpenFile, ResolvedTrack } from '../../formats/mxf/demux/open.js';
import { fileDetailsOf } from '../../formats/mxf/describe/file-details.js';
import type { KernelName } from '../../kernel/kernel.js';
import { reportUnknownOptions } from '../option-names.js';
import {
  audioConfiguration,
  videoConfiguration,
  type AudioDecoderConfiguration,
  type VideoDecoderConfiguration,
} from './decoder-config.js';
import { describeFile, describeTrack, type MxfInfo, type MxfTrackInfo } from './mxf-info.js';
import { toPacket, type Packet } from './packet.js';
import { resolveRange, type Range } from './range.js';
import { readThumbnail, type Thumbnail } from './thumbnail.js';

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

/** Makes the `MxfFile` that a caller gets. Some properties are getters, because a forward-only file tells more as it is read. */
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
