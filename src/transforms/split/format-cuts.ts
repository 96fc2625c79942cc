import { ratioValue } from '../../core/rational.js';
import { endOf, skipPacket, ticksAt, type TimedStream } from '../../media/timed.js';
import { MAX_HELD_SECONDS, type CutRule, type Part } from './part.js';
import { firstFrameOf, marginFramesAt } from './sound-change.js';

/** Cuts where the picture or the sound changes its format. */
export const FORMAT_CUTS: CutRule = {
  isDue(frame, part) {
    for (const stream of part.video) if (stream.startsFormatAt(frame)) return true;
    for (const { input } of part.dependent) {
      if (input.successor && isSoundChangeDue(frame, input.successor, part)) return true;
    }
    return false;
  },

  /** With no picture, both files have the frame in which the sound changes, and each fills its rest with silence. */
  endOf({ video, dependent }) {
    if (video.length > 0) return -Infinity;
    const changed = dependent.filter(({ input }) => input.successor);
    return Math.ceil(Math.min(...changed.map(({ arrivedUntil }) => arrivedUntil)));
  },
};

/** Whether to cut at a frame for sound that goes on in another format, as `successor`. */
function isSoundChangeDue(frame: number, successor: TimedStream, part: Part): boolean {
  const { frameRate, video } = part;
  dropOverdue(frame, successor, part);
  const changeAt = firstFrameOf(successor, frameRate);
  if (changeAt >= frame + 1) return false;
  if (video.length === 0) return true;
  const isNearestFrame = changeAt < frame + 0.5;
  if (isNearestFrame && video[0].startsGopAt(frame)) return true;
  // Within a GOP, the next file's pre-charge keeps whatever the new sound has before the next whole frame.
  if (changeAt > frame) return false;
  return !hasBetterCutSoon(frame, successor, part);
}

/** Whether the picture changes too, or begins the GOP that the new sound goes with, within the margin after a frame. */
function hasBetterCutSoon(frame: number, successor: TimedStream, { frameRate, video, input }: Part): boolean {
  const marginEnd = frame + marginFramesAt(frameRate);
  if (input.formatChange && input.endFrame <= marginEnd) return true;
  // An encoder's delay puts a first frame of compressed sound just before the key frame that it goes with.
  const firstFrameEnd = endOf(successor.packets.at(0)!) / ticksAt(1, successor.tickRate, frameRate);
  const isCoded = successor.track.kind === 'coded-audio';
  for (let later = frame + 1; later <= marginEnd; later++) {
    if (video.some((stream) => stream.startsFormatAt(later))) return true;
    if (isCoded && later <= firstFrameEnd && video[0].startsGopAt(later)) return true;
  }
  return false;
}

/** Where the GOP is too long to hold, the cut waits for the next key frame. The new sound must not pile up meanwhile. */
function dropOverdue(frame: number, successor: TimedStream, { frameRate }: Part): void {
  const earliest = frame - MAX_HELD_SECONDS * ratioValue(frameRate);
  while (firstFrameOf(successor, frameRate) < earliest) {
    const text = 'left out sound after a change of its format, since no key frame came to start a new file with';
    successor.reporter.warn('sound-cut', text, successor.packets.at(0)!.packet.sourceOffset);
    skipPacket(successor);
  }
}
