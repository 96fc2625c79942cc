import { VIDEO_CODECS } from '../../codecs/codecs.js';
import { isRandomAccessPoint } from '../../codecs/picture-order.js';
import { counted } from '../../core/diagnostics.js';
import { sameTimecode } from '../../core/timecode.js';
import type { TimedPicture } from '../../media/timed.js';
import type { TrimmedVideo } from '../edit/trimmed-video.js';
import type { JoinedVideo } from './joined-video.js';
import type { TimedClip } from './timed-clip.js';

/** Hidden pictures are held while they are compared, since they are shown if they differ. So many bytes are proof enough. */
const MAX_COMPARED_BYTES = 2 ** 24;

/** How the pictures of a clip follow those before. */
export interface PictureJoint {
  /**
   * - `shared-pictures`: the clip begins with hidden pictures that the one before has too.
   * - `shared-key-frame`: it begins with the key frame that the one before shows last.
   * - `spanned`: it has the next pictures of the same recording, as its timecode shows.
   * - `cut`: it is another recording.
   */
  readonly kind: 'shared-pictures' | 'shared-key-frame' | 'spanned' | 'cut';
  /** The frame of the join from which the clip is shown. */
  readonly frame: number;
  /** The clip's own frame that is shown there. */
  readonly ownFrame: number;
  /** The DTS, along the join, from which its pictures are stored. */
  readonly firstDts: number;
}

/** Finds whether two clips are neighbouring ranges of one stream, such as the files of a split. */
export async function findSharedPictures(
  before: TimedClip,
  after: TimedClip,
  video: readonly JoinedVideo[],
): Promise<PictureJoint | undefined> {
  const [{ history, latestDts }] = video;
  const { timeline, start } = after;
  if (start <= timeline.firstFrame) return undefined;
  const frame = before.end + before.shift;
  const shift = frame - start;
  const firstDts = Math.min(frame, ...video.map(({ rollOutDts }) => rollOutDts));
  const { packets } = after.video[0];
  let comparedCount = 0;
  let comparedBytes = 0;
  let isSame = true;
  await after.advanceUntil(() => {
    for (; isSame && comparedCount < packets.length; comparedCount++) {
      const { packet, dts } = packets.at(comparedCount)!;
      if (dts + shift > latestDts) return true;
      isSame = history.has(dts + shift, packet, comparedCount === 0);
      comparedBytes += packet.size;
    }
    return !isSame || comparedBytes > MAX_COMPARED_BYTES || after.hasEnded;
  });
  if (!isSame || comparedCount === 0 || packets.at(0)!.dts + shift > firstDts) return undefined;
  return { kind: 'shared-pictures', frame, ownFrame: start, firstDts };
}

/**
 * Joins a clip to one that has ended, and shares no hidden pictures with it. Nothing can be hidden in mid-file, so
 * whatever decodes is shown. The rest is dropped from `after`.
 */
export async function joinWhole(
  before: TimedClip,
  after: TimedClip,
  video: readonly JoinedVideo[],
): Promise<PictureJoint> {
  const presentedEnd = before.end + before.shift;
  const frame = Math.max(presentedEnd, ...video.map(({ latestDts }) => latestDts + 1));
  const hasOpening = (stream: TrimmedVideo): boolean =>
    stream.packets.toArray().some(({ packet }) => isRandomAccessPoint(packet)) && stream.hasAllLeadingPictures();
  await after.advanceUntil(() => after.hasEnded || after.video.every(hasOpening));
  const rollOutText = hiddenFramesText(frame - presentedEnd, placeOf(presentedEnd, video));
  if (rollOutText) before.input.job.reporter.about('at its end').warn('hidden-frames-shown', rollOutText);

  const first = after.video[0].packets.at(0);
  const startsAt = (joinedFrame: number): boolean =>
    first !== undefined && sameTimecode(before.timecodeAt(joinedFrame - before.shift), after.timecodeAt(first.dts));
  if (first && startsAt(frame - 1) && isLastShown(first, frame, video[0])) {
    return { kind: 'shared-key-frame', frame, ownFrame: first.dts + 1, firstDts: frame };
  }
  // In one recording, the pictures that lead an open GOP find what they predict from in the clip before.
  if (first && startsAt(frame) && !first.packet.hasBrokenLink) {
    const text = hiddenFramesText(after.start - first.dts, placeOf(frame, video));
    if (text) after.input.job.reporter.about('at its start').inform('hidden-frames-shown', text);
    return { kind: 'spanned', frame, ownFrame: first.dts, firstDts: frame };
  }
  const ownFrame = dropUndecodable(after, placeOf(frame, video));
  const text = hiddenFramesText(after.start - ownFrame, placeOf(frame, video));
  if (text) after.input.job.reporter.about('at its start').warn('hidden-frames-shown', text);
  for (const [index, stream] of video.entries()) restartDecoder(stream, after, index, placeOf(frame, video));
  return { kind: 'cut', frame, ownFrame, firstDts: frame };
}

/** A decoder of AVC or HEVC counts on from the pictures before, unless it meets an IDR picture or is told to stop. */
function restartDecoder(stream: JoinedVideo, after: TimedClip, index: number, place: string): void {
  const { track, reporter } = after.timeline.video[index];
  const first = after.video[index].packets.at(0)?.packet;
  if (track.kind !== 'video' || !first || first.isClosed) return;
  const { hasIdrPictures, endOfSequence } = VIDEO_CODECS[track.firstPicture.format.codec];
  if (!hasIdrPictures) return;
  const hasEndedSequence = endOfSequence && stream.appendToLast(endOfSequence, after.input.job.kernel.heap);
  // At a CRA picture that begins a sequence, a decoder may discard the pictures that wait to be shown (H.265 C.5.2.2).
  const outcome = hasEndedSequence
    ? `an end of sequence is put before ${place}, and a decoder may drop the last few frames before that`
    : `a decoder may drop some frames from ${place} on`;
  reporter.warn(
    'joint-open',
    `it starts with no IDR picture, so ${outcome}; a clip that starts with one joins cleanly`,
  );
}

function isLastShown({ packet }: TimedPicture, end: number, { latestKey, history }: JoinedVideo): boolean {
  // A file of one picture for each frame would repeat a still, and share nothing.
  const isOpenGop = latestKey !== undefined && latestKey.dts < latestKey.pts;
  return isOpenGop && latestKey.pts === end - 1 && history.has(latestKey.dts, packet, true);
}

/** Returns the clip's first frame to show. */
function dropUndecodable(clip: TimedClip, place: string): number {
  const firstFrames = clip.video.map((stream, index) => {
    const { reporter } = clip.timeline.video[index];
    const countBefore = stream.packets.length;
    const firstFrame = stream.dropUndecodableStart();
    const droppedCount = countBefore - stream.packets.length;
    const key = stream.packets.at(0)?.packet;
    if (key && !key.isKeyFrame) {
      const text = `no picture at its start decodes alone, so from ${place} the picture is still being refreshed`;
      reporter.warn('start-unrefreshed', text, key.sourceOffset);
    }
    if (droppedCount === 0) return Math.min(firstFrame, clip.start);
    const text = `left out ${counted(droppedCount, 'picture')} at its start that cannot be decoded without the GOP before, at ${place}`;
    reporter.warn('pictures-left-out', text);
    return firstFrame;
  });
  return Math.min(...firstFrames, clip.end);
}

function placeOf(frame: number, [{ origin }]: readonly JoinedVideo[]): string {
  return `frame ${frame - origin} of the join`;
}

function hiddenFramesText(count: number, place: string): string | undefined {
  if (count <= 0) return undefined;
  return `${counted(count, 'hidden frame')} ${count === 1 ? 'is' : 'are'} shown, from ${place}`;
}
