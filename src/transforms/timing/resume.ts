import { RATE_SAMPLE_SIZE } from '../../codecs/frame-rate.js';
import { ratioValue, type Rational } from '../../core/rational.js';
import type { Timecode } from '../../core/timecode.js';
import type { Job } from '../../media/job.js';
import { stepUntil } from '../../media/muxer.js';
import type { VideoPacket } from '../../media/packet.js';
import type { PacketStream, Program } from '../../media/stream.js';
import type { CodedPicture } from '../../media/video-format.js';
import { videoTimingOf } from './create-aligners.js';
import { chooseFrameTiming } from './frame-timing.js';
import { Synchronizer, type SynchronizedProgram } from './synchronizer.js';
import { VideoAligner } from './video-aligner.js';

/** No more than this is read to find the new frame rate, since the other streams pile up meanwhile. */
const MAX_PROBE_BYTES = 2 ** 25;

/** A timeline that has ended at a change of frame rate or video codec. */
export interface EndedTimeline {
  readonly synchronized: Synchronizer;
  readonly programs: readonly Program[];
  /** The caller's frame rate, in place of the inputs' own. */
  readonly rate: Rational | undefined;
  /** The timecode that follows its last frame, as another rate counts it. */
  nextTimecode(frameRate: Rational): Timecode;
}

/** Whether another timeline can follow. Several picture tracks would have to change together. */
export function canResume(timeline: SynchronizedProgram): timeline is Synchronizer {
  if (!(timeline instanceof Synchronizer)) return false;
  const { video, formatChange } = timeline;
  return video.length === 1 && (formatChange?.isOfRate === true || formatChange?.openSuccessor !== undefined);
}

/**
 * Starts the timeline that follows a change of frame rate or video codec. Its frame 0 is where the earlier one ends, and
 * the sound and data run on. Undefined where no picture follows the change.
 */
export async function resume(
  ended: EndedTimeline,
  job: Job,
): Promise<{ synchronized: Synchronizer; programs: Program[] } | undefined> {
  const { synchronized: earlier } = ended;
  const [earlierVideo] = earlier.video;
  const stream = await picturesAfterChange(earlierVideo, job);
  if (!stream) return undefined;
  const programs = ended.programs.map((program) => {
    const streams = program.streams.map((other) => (other === earlierVideo.input ? stream : other));
    return { ...program, streams };
  });
  const reference = programs.find(({ streams }) => streams.includes(stream))!;
  const { timing } = chooseFrameTiming(programs, ended.rate);
  const { frameRate } = timing;

  const framesBefore = (earlierVideo.timing.framesBefore ?? 0) + earlier.endFrame;
  const video = new VideoAligner(stream, {
    ...videoTimingOf(stream, reference, timing),
    firstFrame: 0,
    framesBefore: (framesBefore * ratioValue(frameRate)) / ratioValue(earlier.frameRate),
    isReference: true,
    followsChanges: true,
  });
  const firstPicture = stream.packets.at(0) as CodedPicture;
  video.track = { ...stream.track, kind: 'video', type: 'video', firstPicture };
  await stepUntil(
    () => video.align(),
    () => stream.reader,
    job,
  );
  const aligners = { video: [video], dependent: earlier.handOverDependent(frameRate), followsChanges: true };
  const edit = { origin: 0, timecode: ended.nextTimecode(frameRate) };
  return { synchronized: new Synchronizer(aligners, { ...reference, edit, firstFrame: 0 }, frameRate), programs };
}

async function picturesAfterChange({ input }: VideoAligner, job: Job): Promise<PacketStream<VideoPacket> | undefined> {
  const { openSuccessor } = input.formatChanges.shift()!;
  if (openSuccessor) return (await openSuccessor()) as PacketStream<VideoPacket> | undefined;
  const { packets, reader } = input;
  const probeEnd = reader.bytesRead + MAX_PROBE_BYTES;
  const isRateKnown = (): boolean => {
    const first = packets.at(0) as CodedPicture | undefined;
    if (!first) return false;
    return first.format.isRateFixed || packets.length >= RATE_SAMPLE_SIZE || reader.bytesRead > probeEnd;
  };
  await stepUntil(
    () => isRateKnown() || input.ended,
    () => reader,
    job,
  );
  return packets.length > 0 ? input : undefined;
}
