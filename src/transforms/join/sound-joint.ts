import { concat, sameBytes } from '../../core/bytes.js';
import type { Heap } from '../../kernel/heap.js';
import type { AudioFrame } from '../../media/packet.js';
import { endOf, type TimedPacket } from '../../media/timed.js';

// Where the sound of one clip gives way to that of the next. Every time is a sample along the join. The second clip is
// put in place by its picture, and never by the sound before it, so no error adds up from joint to joint.

/** The 1602/1601 cadence, where it restarts, moves the ends of a clip by up to so many samples. */
const CADENCE_SAMPLES = 2;
/** An MP4 edit list rounds to milliseconds. */
const ROUNDING_SECONDS = 0.0015;
/** A camera may end a file's PCM this far from its picture, and not say so in the next. */
const SPANNED_PCM_SECONDS = 0.02;
/** So many samples show whether hidden PCM is that which the clip before ends with. */
const COMPARED_SAMPLES = 1024;
/** The shifts at which the same PCM is looked for in the other clip, the likeliest first. */
const CADENCE_STEPS = [0, -1, 1, -2, 2];

export interface SoundAtJoint {
  /** The first clip's last packets, and the second's first. Either may reach past the joint. */
  readonly before: readonly TimedPacket[];
  readonly after: readonly TimedPacket[];
  /** Where the sound ends that came before `before`. */
  readonly earlierEnd: number;
  /** Nothing can be added before this sample any more. */
  readonly settledUntil: number;
  /** The sample at which the second clip's picture begins. */
  readonly at: number;
  readonly sampleRate: number;
  /** The clips are one recording, in a container that need not say exactly where its sound goes on. */
  readonly isRoughlySpanned: boolean;
  readonly heap: Heap;
}

export interface SoundJoint {
  /** The packets that are kept. */
  readonly before: readonly TimedPacket[];
  readonly after: readonly TimedPacket[];
  /** By how many samples the second clip's sound is delayed, so that it follows without a gap or an overlap. */
  readonly delay: number;
  /** It is one stream, and all that is dropped is there in the other clip. */
  readonly isSeamless: boolean;
}

export function joinPcm(sound: SoundAtJoint, blockAlign: number): SoundJoint {
  const { before, after, at, sampleRate } = sound;
  const startsWithPicture = after.length > 0 && Math.abs(after[0].pts - at) <= CADENCE_SAMPLES;
  const tolerance = startsWithPicture ? CADENCE_SAMPLES : ROUNDING_SECONDS * sampleRate;
  const spannedTolerance = SPANNED_PCM_SECONDS * sampleRate;
  const whole = runningOn(sound, sound.isRoughlySpanned ? spannedTolerance : tolerance);
  if (whole) return whole;

  // Each clip has its own cadence, which its packets show.
  const isNear = (sample: number): boolean => Math.abs(sample - at) <= CADENCE_SAMPLES;
  const end = before.map(endOf).findLast(isNear) ?? at;
  const statedStart = after.map(({ pts }) => pts).find(isNear) ?? at;
  const samplesBefore = (packets: readonly TimedPacket[], sample: number): Uint8Array => {
    const runs = pcmBetween(packets, sample - COMPARED_SAMPLES, sample, blockAlign);
    return concat(runs.map(({ packet }) => sound.heap.view(packet.address, packet.size)));
  };
  const lastSamples = samplesBefore(before, end);
  const isRepeatedBefore = (sample: number): boolean => {
    const hidden = samplesBefore(after, sample);
    const size = Math.min(hidden.length, lastSamples.length);
    const hasEnoughToCompare = 2 * size >= COMPARED_SAMPLES * blockAlign;
    return hasEnoughToCompare && sameBytes(hidden.subarray(-size), lastSamples.subarray(-size));
  };
  const sharedStart = CADENCE_STEPS.map((step) => statedStart + step).find(isRepeatedBefore);
  const start = sharedStart ?? statedStart;
  return {
    before: pcmBetween(before, -Infinity, end, blockAlign),
    after: pcmBetween(after, start, Infinity, blockAlign),
    delay: end - start,
    isSeamless: sharedStart !== undefined,
  };
}

/** The parts of some runs of PCM that lie in a range. */
export function pcmBetween(runs: readonly TimedPacket[], from: number, to: number, blockAlign: number): TimedPacket[] {
  return runs.flatMap((run) => {
    const pts = Math.max(run.pts, from);
    const duration = Math.min(endOf(run), to) - pts;
    if (duration <= 0) return [];
    const { address, offset, sourceOffset } = run.packet;
    const skipped = (pts - run.pts) * blockAlign;
    const size = duration * blockAlign;
    const packet = { address: address + skipped, size, offset: offset + skipped, sourceOffset, timestamp: undefined };
    return { packet, pts, dts: pts, duration, followsGap: run.followsGap && pts === run.pts };
  });
}

/** Frames that are copied stay whole. Frames that will be decoded are cut at the very sample. */
export function joinCodedSound(sound: SoundAtJoint, isDecoded: boolean): SoundJoint {
  const someFrame = sound.after.at(0) ?? sound.before.at(0);
  const frameSamples = someFrame ? (someFrame.packet as AudioFrame).samples : 0;
  const tolerance = isDecoded ? ROUNDING_SECONDS * sound.sampleRate : frameSamples / 2;
  // A whole frame of overlap is an encoder's priming.
  const spannedTolerance = frameSamples - 1;
  const seamless =
    sharingFrames(sound, tolerance) ?? runningOn(sound, sound.isRoughlySpanned ? spannedTolerance : tolerance);
  return seamless ?? (isDecoded ? cutAtSample(sound) : cutBetweenFrames(sound, frameSamples));
}

/** Keeps everything, where the second clip's sound begins as the first's ends. */
function runningOn(sound: SoundAtJoint, tolerance: number): SoundJoint | undefined {
  const { before, after, settledUntil } = sound;
  const end = endOfSound(before, sound);
  const delay = end - (after.at(0)?.pts ?? Infinity);
  return Math.abs(delay) <= tolerance && end >= settledUntil ? { before, after, delay, isSeamless: true } : undefined;
}

/** Changes over at a frame that both clips have. */
function sharingFrames({ before, after, at, heap }: SoundAtJoint, tolerance: number): SoundJoint | undefined {
  const lastIndex = before.findLastIndex(({ pts }) => pts < at);
  if (lastIndex === -1) return undefined;
  const last = before[lastIndex];
  const bytesOfFrame = ({ packet }: TimedPacket): Uint8Array => heap.view(packet.address, packet.size);
  const index = after.findIndex(
    (frame) => Math.abs(frame.pts - last.pts) <= tolerance && sameBytes(bytesOfFrame(frame), bytesOfFrame(last)),
  );
  if (index === -1) return undefined;
  const delay = last.pts - after[index].pts;
  return { before: before.slice(0, lastIndex), after: after.slice(index), delay, isSeamless: true };
}

function cutAtSample({ before, after, at }: SoundAtJoint): SoundJoint {
  const kept = before
    .filter(({ pts }) => pts < at)
    .map((frame) => ({ ...frame, duration: Math.min(frame.duration, at - frame.pts) }));
  const pts = after.find((frame) => endOf(frame) > at)?.pts ?? at;
  // The decoder needs the frames from before the joint, and with no duration nothing of them is heard.
  const withPreRoll = after.map((frame) => (endOf(frame) > at ? frame : { ...frame, pts, dts: pts, duration: 0 }));
  return { before: kept, after: withPreRoll, delay: 0, isSeamless: false };
}

/**
 * Most players count samples and ignore the index's times, so the frames follow on without an overlap or a gap wherever
 * they can. That puts the second clip's sound up to half a frame from its picture.
 */
function cutBetweenFrames(sound: SoundAtJoint, frameSamples: number): SoundJoint {
  const { before, after, at } = sound;
  const half = frameSamples / 2;
  let index = after.findIndex(({ pts }) => pts + half >= at);
  const limit = index === -1 ? at : Math.min(after[index].pts, at + half);
  const kept = before.filter(({ pts }) => pts + half < limit);
  if (index === -1) return { before: kept, after: [], delay: 0, isSeamless: false };

  const end = endOfSound(kept, sound);
  const leavesGap = (): boolean => after[index].pts - end > half;
  // The frame before, which is as a rule the encoder's priming, is better than a gap.
  if (leavesGap() && index > 0) index--;
  return {
    before: kept,
    after: after.slice(index),
    delay: leavesGap() ? 0 : end - after[index].pts,
    isSeamless: false,
  };
}

export function endOfSound(packets: readonly TimedPacket[], { earlierEnd }: Pick<SoundAtJoint, 'earlierEnd'>): number {
  const last = packets.at(-1);
  return last ? endOf(last) : earlierEnd;
}
