import { ratioValue, sameRatio, type Rational } from '../../core/rational.js';
import type { Job } from '../../media/job.js';
import type { AudioFrame, TrackType, VideoPacket } from '../../media/packet.js';
import {
  allowsForPulldown,
  referenceProgramOf,
  type PacketStream,
  type Program,
  type TimestampKind,
} from '../../media/stream.js';
import { CodedAudioAligner } from './coded-audio-aligner.js';
import { DataAligner } from './data-aligner.js';
import type { DependentAligner, Placement } from './dependent-aligner.js';
import type { FrameTiming } from './frame-timing.js';
import { PcmAligner } from './pcm-aligner.js';
import { VideoAligner, type VideoTiming } from './video-aligner.js';

/**
 * The longest gap in the video's timestamps that is kept, in seconds. A multiplex's clock has joined up its own jumps, so
 * a gap that is left had audio running through it. Exact times are believed whatever the gap.
 */
const MAX_GAP_SECONDS: Record<TimestampKind, number> = {
  none: 10,
  broadcast: 60,
  caller: Infinity,
  exact: Infinity,
  'frame-grid': Infinity,
};

export interface SyncOptions {
  readonly timing: FrameTiming;
  /** Audio and data stay with the pictures that their multiplex sent them with. */
  readonly keepsSourceOrder: boolean;
  /** A later stage will decode the compressed audio. */
  readonly decodesAudio?: boolean;
  /** A later stage will split the timeline where the format changes, so only a change of rate or video codec ends it. */
  readonly followsChanges?: boolean;
  /** Sound from just before the first picture is kept, for a join to decide on. */
  readonly keepsEarlySound?: boolean;
}

export interface Aligners {
  video: VideoAligner[];
  /** Audio, then data. */
  dependent: DependentAligner[];
  followsChanges: boolean;
}

/** An aligner for every stream, ordered by type and then by input. */
export function createAligners(programs: readonly Program[], options: SyncOptions, job: Job): Aligners {
  const reference = referenceProgramOf(programs);
  const { followsChanges = false } = options;
  const video: VideoAligner[] = [];
  const audio: DependentAligner[] = [];
  const data: DependentAligner[] = [];
  for (const program of programs) {
    const ownVideo = streamsOfType(program, 'video').map((stream, index) => {
      const timing = { ...videoTimingOf(stream, program, options.timing), followsChanges };
      const firstFrame = reference.firstFrame ?? 0;
      return new VideoAligner(stream as PacketStream<VideoPacket>, { ...timing, firstFrame, isReference: index === 0 });
    });
    const ownAudio = streamsOfType(program, 'audio');
    const ownData = streamsOfType(program, 'data');
    const [firstDependent] = [...ownAudio, ...ownData];
    const alignerOf = (stream: PacketStream): DependentAligner => {
      const placement: Placement = {
        frameRate: options.timing.frameRate,
        firstFrame: (reference.edit?.origin ?? 0) - originOf(program, options.timing.frameRate),
        timestamps: program.timestamps,
        keepsSourceOrder: options.keepsSourceOrder,
        decodesAudio: options.decodesAudio ?? false,
        followsChanges,
        keepsEarlySound: options.keepsEarlySound ?? false,
        isReference: () => isReference(stream, ownVideo.at(0), firstDependent),
      };
      return createDependentAligner(stream, placement, job);
    };
    video.push(...ownVideo);
    audio.push(...ownAudio.map(alignerOf));
    data.push(...ownData.map(alignerOf));
  }
  return { video, dependent: [...audio, ...data], followsChanges };
}

function streamsOfType({ streams }: Program, type: TrackType): PacketStream[] {
  return streams.filter(({ track }) => track.type === type);
}

export function videoTimingOf(
  stream: PacketStream,
  { timestamps, frameRate: ownRate }: Program,
  { frameRate, countsFields, isRateOverridden }: FrameTiming,
): Omit<VideoTiming, 'firstFrame' | 'isReference' | 'followsChanges'> {
  const hasBitstreamTimes = stream.packets.at(0)?.timestamp !== undefined && !isRateOverridden;
  // Frames on a grid stay the same frames at another rate, and their duration counts them so.
  const leavesGrid = timestamps === 'frame-grid' && ownRate !== undefined && !sameRatio(ownRate, frameRate);
  const usesTimestamps = !leavesGrid && (timestamps !== 'none' || hasBitstreamTimes);
  return {
    frameRate,
    countsFields: countsFields && !allowsForPulldown(timestamps),
    isExact: timestamps === 'caller' || timestamps === 'exact',
    isMapped: timestamps === 'exact',
    maxGapSeconds: usesTimestamps ? MAX_GAP_SECONDS[timestamps] : undefined,
  };
}

/** An input's first video track is its reference. Without one its first other track is, or any while that has nothing. */
function isReference(stream: PacketStream, video: VideoAligner | undefined, firstDependent: PacketStream): boolean {
  if (video) return !video.hasClock;
  return stream === firstDependent || firstDependent.packets.length === 0;
}

function createDependentAligner(stream: PacketStream, placement: Placement, job: Job): DependentAligner {
  const { track } = stream;
  if (track.kind === 'pcm') return new PcmAligner(stream, placement, job, track.format);
  if (track.kind !== 'coded-audio') return new DataAligner(stream, placement, job);
  return new CodedAudioAligner(stream as PacketStream<AudioFrame>, placement, job, track.format);
}

/** A program's origin in frames of the timeline. An input of sound alone may count it at another rate. */
function originOf({ edit, frameRate, streams }: Program, timelineRate: Rational): number {
  const origin = edit?.origin ?? 0;
  if (!frameRate || streams.some(({ track }) => track.type === 'video')) return origin;
  return Math.round((origin * ratioValue(timelineRate)) / ratioValue(frameRate));
}
