import { ratioValue, type Rational } from '../../core/rational.js';
import {
  endOf,
  FORMAT_CHANGE_MARGIN_SECONDS,
  formatSeconds,
  skipPacket,
  ticksAt,
  type TimedStream,
} from '../../media/timed.js';

/** Where a part starts to present, and where the one before it stopped. */
interface Joint {
  readonly start: number;
  readonly previousEnd: number;
}

/** Changes of picture and sound that are no more than so many frames apart make one cut. */
export function marginFramesAt(frameRate: Rational): number {
  return Math.ceil(FORMAT_CHANGE_MARGIN_SECONDS * ratioValue(frameRate));
}

/** The frame, and the fraction of it, at which a stream's first queued packet starts. Infinity where it has none. */
export function firstFrameOf({ packets, tickRate }: TimedStream, frameRate: Rational): number {
  return (packets.at(0)?.pts ?? Infinity) / ticksAt(1, tickRate, frameRate);
}

/** The stream that a part takes: this one, or its successor if the sound changes its format at the joint. */
export function soundFrom(stream: TimedStream, joint: Joint, frameRate: Rational): TimedStream {
  const { successor, packets, tickRate } = stream;
  if (!successor) return stream;
  const oldEnd = packets.last ? endOf(packets.last) / ticksAt(1, tickRate, frameRate) : -Infinity;
  const newStart = firstFrameOf(successor, frameRate);
  if (Math.min(oldEnd, newStart) > joint.start + marginFramesAt(frameRate)) return stream;

  const unheardFrames = Math.max(0, oldEnd - joint.previousEnd) + Math.max(0, joint.start - newStart);
  const unheardSamples = Math.round(ticksAt(unheardFrames, tickRate, frameRate));
  if (unheardSamples > 1) {
    const length = formatSeconds(unheardSamples, ratioValue(tickRate));
    const text = `the sound changes its format beside the start of a file, so ${length} of it is not played in either`;
    stream.reporter.warn('sound-cut', text, successor.packets.at(0)?.packet.sourceOffset);
  }
  while (packets.length > 0) skipPacket(stream);
  stream.retire?.();
  return soundFrom(successor, { start: joint.start, previousEnd: joint.start }, frameRate);
}
